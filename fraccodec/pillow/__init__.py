"""Import this module, and Pillow and imageio open and save .frac files."""

from contextlib import suppress

from PIL import Image

from fraccodec.container.schema import SIGNATURE
from fraccodec.pillow.opening import Decoder, FracImageFile
from fraccodec.pillow.saving import save, save_all

Image.register_open("FRAC", FracImageFile, lambda prefix: prefix.startswith(SIGNATURE))
Image.register_decoder("frac", Decoder)
Image.register_save("FRAC", save)
Image.register_save_all("FRAC", save_all)
Image.register_extension("FRAC", ".frac")
Image.register_mime("FRAC", "image/x-frac")

with suppress(ImportError):
    from imageio.config import FileExtension, known_extensions

    # Of an extension that it does not know, imageio forgets the one that its caller gave.
    known_extensions.setdefault(".frac", [FileExtension(extension=".frac", priority=["pillow"])])
