"""Running a tool that makes an image from an image, on a file or a folder."""

import io
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from fraccodec.cli import files, options
from fraccodec.cli.conversion import Conversion, Converted, Job
from fraccodec.cli.messages import reporting
from fraccodec.format.limits import MAX_PIXELS
from fraccodec.format.metadata import Metadata

if TYPE_CHECKING:
    from fraccodec.format.arrays import Pixels


@dataclass(frozen=True)
class Filter:
    """The options of the commands that make an image from an image."""

    backend: str
    threads: int | None
    max_pixels: int
    force: bool
    quiet: bool
    as_json: bool

    def run(
        self, source: str, output: str, tool: "Callable[..., Pixels]", *arguments: object,
        is_photograph: bool = True, check: Callable[[bytes], None] = lambda _: None,
    ) -> None:  # fmt: skip
        from fraccodec.images.writing import image_file
        from fraccodec.pixels.planes import layout_of

        def convert(job: Job) -> Converted:
            kind = files.image_format(job.output)
            pixels, metadata, input_bytes = read_upright(job.source, self.max_pixels)
            result = tool(pixels, *arguments, backend=self.backend, threads=job.threads)
            if is_photograph:
                data = image_file(result, metadata, layout_of(pixels).bit_depth, kind)
            else:
                data = image_file(result, Metadata(), 8, kind)
            check(data)
            height, width = result.shape[:2]
            facts = {"width": width, "height": height, "format": kind}
            return Converted(data, input_bytes, facts, f"{width}×{height} {kind}")

        with reporting():
            options.check_backend(self.backend)
            Conversion(
                convert,
                files.is_image,
                ".png",
                self.threads,
                self.force,
                self.quiet,
                self.as_json,
                changes_kind=False,
            ).run(source, output)


def read_upright(source: str, max_pixels: int) -> "tuple[Pixels, Metadata, int]":
    from fraccodec.images.orientation import upright

    pixels, metadata, size = files.read_image(source, max_pixels)
    return *upright(pixels, metadata), size


def pixels_in(file: io.BytesIO) -> "Pixels":
    from PIL import Image

    from fraccodec.images.intake import take

    return take(Image.open(file), MAX_PIXELS)[0]
