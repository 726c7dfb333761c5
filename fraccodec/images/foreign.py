"""Sound files that are not pictures which can be read here, and what to do with each."""

import sys

from PIL import Image

from fraccodec.errors import UnsupportedImageError

_TO_ARRAY = "and give the array to fraccodec.encode, or store it in Zarr"
_ADVICE = {
    "an HDF5 or netCDF-4": f"read a dataset with h5py or xarray, {_TO_ARRAY}",
    "a netCDF": f"read a variable with xarray, {_TO_ARRAY}",
    "a GRIB": f"read a field with xarray and cfgrib, {_TO_ARRAY}",
    "a BUFR": f"read its values with ecCodes, {_TO_ARRAY}",
    "a DICOM": f"read its pixels with pydicom, {_TO_ARRAY}",
    "a NIfTI": f"read its volume with nibabel, {_TO_ARRAY}",
    "a NumPy": f"read it with numpy.load, {_TO_ARRAY}",
    "an OpenEXR": f"read its channels with the OpenEXR package, {_TO_ARRAY}",
    "a PAM": "convert it to PNG or TIFF first",
    "an EPS": "install Ghostscript, through which Pillow renders it",
    "a WMF or EMF": "render it as a PNG first",
    "a PDF": "extract or render its pictures first",
    "a video": "extract the frames that you want first",
}
# Pillow opens these, but has no pixels to give.
_PILLOW_STUBS: dict[str | None, str] = {
    "HDF5": "an HDF5 or netCDF-4", "GRIB": "a GRIB", "BUFR": "a BUFR", "MPEG": "a video",
}  # fmt: skip
_SIGNATURES = (
    (512, b"\x89HDF", "an HDF5 or netCDF-4"),  # after a block of the user's, as MATLAB writes it
    (0, b"CDF", "a netCDF"), (0, b"GRIB", "a GRIB"), (128, b"DICM", "a DICOM"),
    (344, b"n+1\0", "a NIfTI"), (4, b"n+2\0", "a NIfTI"), (0, b"\x93NUMPY", "a NumPy"),
    (0, b"v/1\1", "an OpenEXR"), (0, b"P7\n", "a PAM"), (0, b"%PDF", "a PDF"),
    (4, b"ftypqt", "a video"), (4, b"ftypisom", "a video"), (4, b"ftypmp4", "a video"),
)  # fmt: skip


def kind_of(start: bytes) -> str | None:
    """From the first bytes of a file that Pillow does not know."""
    return next((kind for at, sign, kind in _SIGNATURES if start.startswith(sign, at)), None)


def check_has_pixels(image: Image.Image) -> None:
    kind = _PILLOW_STUBS.get(image.format)
    if image.format == "EPS" and image._im is None:
        from PIL.EpsImagePlugin import has_ghostscript

        kind = None if has_ghostscript() else "an EPS"
    elif image.format == "WMF" and sys.platform != "win32":  # where Pillow draws them
        kind = "a WMF or EMF"
    # A program may have given Pillow a handler for one of these, and loaded the image through it.
    if kind and image._im is None:
        raise refusal(kind)


def refusal(kind: str) -> UnsupportedImageError:
    return UnsupportedImageError(f"this is {kind} file, which is not read; {_ADVICE[kind]}")
