"""From a .frac file to pixels."""

import numpy as np

from fraccodec import backends
from fraccodec.arrays import Pixels
from fraccodec.container.chunks import FracFile
from fraccodec.container.deflate import read_alpha
from fraccodec.container.records import read_planes
from fraccodec.decoder.sweeps import iterate
from fraccodec.limits import MAX_PIXELS, check_pixels, check_sweeps, whole_number
from fraccodec.parallel import Workers
from fraccodec.pixels.planes import to_pixels


def decode(
    data: bytes | bytearray | memoryview,
    *,
    iterations: int | None = None,
    max_pixels: int = MAX_PIXELS,
    backend: str = "auto",
    threads: int | None = None,
) -> Pixels:
    """The picture in a .frac file, with the shape and dtype that it was encoded from."""
    if iterations is not None:
        iterations = check_sweeps(whole_number("iterations", iterations, 0))
    engine, workers, file = backends.select(backend), Workers.asked(threads), FracFile(data)
    layout, coding = file.front.header.layout, file.front.header.coding
    check_pixels(layout.width, layout.height, max_pixels)
    file.check_outline()
    tile = file.tile(0)
    attractors = read_planes(memoryview(tile.colour), layout, coding)
    planes = workers.map(
        lambda i: iterate(attractors[i], coding.zoom(i), iterations, engine)[layout.box.slices],
        range(layout.colours),
    )
    pixels = to_pixels(np.stack(planes), layout)
    if layout.has_alpha:
        pixels = np.dstack([pixels, read_alpha(memoryview(tile.alpha), layout.box, layout)])
    return pixels if layout.channel_axis else pixels[..., 0]
