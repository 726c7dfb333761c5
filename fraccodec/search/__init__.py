"""The exhaustive search for each range's best domains."""
