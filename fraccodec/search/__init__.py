"""The exhaustive search for each range's best domains."""

__path__.append(f"{__path__[0]}/../former/search")  # for the pickles of release 2.0
