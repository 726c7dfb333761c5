"""Telling the caller that something was converted or left out."""

import sys
import warnings


def notice(message: str) -> None:
    """Warn, pointing at the nearest line outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("fraccodec."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)
