"""What can go wrong, other than a bad option, which is a ValueError."""


class FracError(Exception):
    """The base of every error that fraccodec raises about an image, a file or a back end."""


class CorruptFileError(FracError):
    """The bytes are not a whole, undamaged .frac file."""


class UnsupportedVersionError(FracError):
    """The file needs a later release of fraccodec."""


class UnsupportedImageError(FracError):
    """The image is of a kind that cannot be encoded as it is."""


class LimitError(FracError):
    """The image or file exceeds `max_pixels` or a limit of the format."""


class BackendError(FracError):
    """The back end that was asked for does not work here."""


class TargetError(FracError, ValueError):
    """No quality meets the `size`, `bpp` or `psnr` asked for; the message gives the nearest."""
