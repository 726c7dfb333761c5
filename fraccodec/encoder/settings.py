"""Checking `encode`'s options ahead of the images, for callers that will apply them to many."""

from typing import Any

from fraccodec.encoder import options
from fraccodec.limits import whole_number
from fraccodec.matching import classic_settings


def check_settings(mode: str = "hybrid", **given: Any) -> None:
    """Raise the ValueError that `encode` would. Options left unset must be left out."""
    options.check_applicable(mode, **{"maps": None} | given)
    if mode == "classic":
        classic_settings(given.get("block", 8), given.get("step"), given.get("window"))
    options.checked_quality(given.get("quality", 0))
    options.byte_count(given.get("size", 1))
    whole_number("effort", given.get("effort", 1), 1, 9)
    for name in ("bpp", "psnr"):
        options.positive(name, given.get(name, 1))
