"""From a .frac file to pixels. Each coding has a module here, behind `interface.Decoder`."""

from collections.abc import Sequence
from typing import Any, cast

from fraccodec import backends
from fraccodec.container.chunks import FracFile
from fraccodec.decoder.classic import ClassicDecoder
from fraccodec.decoder.exact import ExactDecoder
from fraccodec.decoder.fractal import FractalDecoder
from fraccodec.decoder.hybrid import HybridDecoder
from fraccodec.decoder.interface import Decoder
from fraccodec.decoder.maps_alone import MapsAloneDecoder
from fraccodec.decoder.scale import View
from fraccodec.format.arrays import Numbers, on_cpu
from fraccodec.format.codings import Classic, Coding, Exact, Fractal, Hybrid, MapsAlone
from fraccodec.format.limits import MAX_PIXELS, check_pixels, check_sweeps, whole_number
from fraccodec.parallel import Workers

DECODERS: dict[type[Coding], type[Decoder[Any]]] = {
    Classic: ClassicDecoder,
    MapsAlone: MapsAloneDecoder,
    Fractal: FractalDecoder,
    Hybrid: HybridDecoder,
    Exact: ExactDecoder,
}


def decode(
    data: bytes | bytearray | memoryview,
    *,
    scale: float = 1,
    region: Sequence[int] | None = None,
    iterations: int | None = None,
    max_pixels: int = MAX_PIXELS,
    backend: str = "auto",
    threads: int | None = None,
    device: str = "cpu",
) -> Numbers:
    """Decompress a .frac file to an array with the shape and dtype that were encoded.

    The pixels come back as they were stored. An EXIF orientation is only metadata, and does not
    rotate them.

    Args:
        data: The bytes of the file.
        scale: Reduce or enlarge the picture by a power of two from 1/8 to 8. Sizes round up.
        region: Decode only the box (left, top, right, bottom), given in pixels before scaling. The
            result equals that crop of the whole picture at the same scale.
        iterations: The number of sweeps to run, from 0 to 64, in place of the number that the file
            asks for. Only `classic` and `fractal` files are decoded in sweeps.
        max_pixels: Raise `LimitError` if more pixels than this would be decoded or returned.
        backend, threads: These are as for `fraccodec.encode`, and do not change the result.
        device: "cpu" returns a NumPy array. "cuda" returns a CuPy array on the current GPU, in
            order with the current stream.
    """
    if device not in ("cpu", "cuda"):
        raise ValueError(f"device must be 'cpu' or 'cuda', not {device!r}")
    gpu = None
    if device == "cuda":
        from fraccodec.backends.cuda.device import Device

        gpu = Device()
    kernels = backends.select("cuda" if gpu and backend == "auto" else backend)
    workers, file = backends.usable_threads(kernels, Workers.asked(threads)), FracFile(data)
    layout, coding = file.headers.header.layout, file.headers.header.coding
    view, make_decoder = View.asked(layout, scale, region), DECODERS[type(coding)]
    if iterations is not None:
        if make_decoder.why_no_iterations:
            raise ValueError(f"iterations does not apply to {make_decoder.why_no_iterations}")
        iterations = check_sweeps(whole_number("iterations", iterations, 0))
    decoder = make_decoder(file, coding, view, iterations, gpu is not None)
    check_pixels(view.output.width, view.output.height, max_pixels)
    decoder.check_work(max_pixels)
    file.check_outline()

    pixels = decoder.decode(kernels, workers)
    if gpu is None:
        return on_cpu(pixels)
    with gpu.locked():
        return cast(Numbers, gpu.upload(pixels).cupy_array)  # which has NumPy's methods
