"""What callers are told: errors, and notices of what was converted or left out.

A bad option is a plain ValueError.
"""

import sys
import warnings
from contextvars import ContextVar

_PREFIX: ContextVar[str] = ContextVar("prefix", default="")


class FracError(Exception):
    """The base class of every error that fraccodec raises about an image, a file or a back end."""


class CorruptFileError(FracError):
    """The bytes are not a whole, undamaged .frac file."""


class UnsupportedVersionError(FracError):
    """The file needs a later release of fraccodec."""


class UnsupportedImageError(FracError):
    """The image is damaged, or is of a kind that must be converted first."""


class LimitError(FracError):
    """The image or file exceeds `max_pixels` or a limit of the format."""


class BackendError(FracError):
    """The back end that was asked for does not work here."""


class TargetError(FracError, ValueError):
    """No quality meets `size`, `bpp` or `psnr`. The message gives the nearest that can be met."""


def notice(message: str) -> None:
    """Warn, pointing at the nearest line outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("fraccodec."):
        frame, level = frame.f_back, level + 1
    warnings.warn(_PREFIX.get() + message, stacklevel=level)


class naming:  # noqa: N801
    """Within it, errors and notices start with the name of a batch's item, if it has one."""

    def __init__(self, name: str) -> None:
        self._prefix = f"{name}: " if name else ""

    def __enter__(self) -> None:
        self._token = _PREFIX.set(self._prefix)

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        _PREFIX.reset(self._token)
        if not self._prefix or not isinstance(error, Exception):
            return
        if isinstance(error, OSError) and error.strerror:
            error.strerror = self._prefix + error.strerror
        elif len(error.args) == 1 and isinstance(error.args[0], str):
            error.args = (self._prefix + error.args[0],)
        else:
            error.add_note(f"It came from {self._prefix[:-2]}.")
