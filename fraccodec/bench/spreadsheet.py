"""Text in a CSV file, which a spreadsheet must not take for a formula."""

import re

# Some spreadsheets split cells at semicolons or tabs, and skip spaces and quotation marks.
_FORMULA = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?=[\s"]*[=+\-@])""")


def as_text(cell: str) -> str:
    """With an apostrophe wherever a formula could start."""
    return _FORMULA.sub("'", cell)
