"""From a .frac file to pixels."""

from collections.abc import Sequence

from fraccodec.backends.engine import Engine
from fraccodec.container.chunks import FracFile
from fraccodec.decoder import adaptive, classic
from fraccodec.decoder.output import Output
from fraccodec.decoder.scale import View
from fraccodec.format.arrays import Pixels
from fraccodec.format.header import Classic
from fraccodec.format.limits import MAX_PIXELS, check_pixels, check_sweeps, whole_number
from fraccodec.parallel import Workers


def decode(
    data: bytes | bytearray | memoryview,
    *,
    scale: float = 1,
    region: Sequence[int] | None = None,
    iterations: int | None = None,
    max_pixels: int = MAX_PIXELS,
    backend: str = "auto",
    threads: int | None = None,
) -> Pixels:
    """The picture in a .frac file, with the shape and dtype that it was encoded from.

    `scale` is a power of two from 1/8 to 8, and sizes round up. `region` is (left, top, right,
    bottom) before scaling; the result is that crop of the whole picture at the same scale.
    `iterations` replaces the number of sweeps that a `classic` or `fractal` file asks for.
    `max_pixels` bounds both the stored pixels that are decoded and the pixels returned.
    """
    engine, file = Engine.start(backend, Workers.asked(threads)), FracFile(data)
    header = file.front.header
    layout, coding = header.layout, header.coding
    view = View.asked(layout, scale, region)
    if iterations is not None:
        if coding.mode == "hybrid":
            raise ValueError("iterations does not apply to a hybrid file, which takes one sweep")
        iterations = check_sweeps(whole_number("iterations", iterations, 0))
    check_pixels(view.output.width, view.output.height, max_pixels)
    if isinstance(coding, Classic):
        classic.check_canvas(layout, coding, view.zoom, max_pixels)
    else:
        stored = adaptive.stored_area(header, coding, view)
        check_pixels(stored.width, stored.height, max_pixels)
    file.check_outline()

    output = Output(layout, view, engine.host)
    if isinstance(coding, Classic):
        classic.draw(file, coding, iterations, output, engine)
    else:
        adaptive.draw(file, coding, iterations, output, engine)
    return output.pixels
