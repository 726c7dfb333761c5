"""Decoding stage by stage, from a table of kernels. It is the reference for libfrac, and it also
enlarges. Each coding has a module here, behind `interface.Decoder`."""

from typing import Any, cast

from fraccodec import backends
from fraccodec.backends.kernels import Kernels
from fraccodec.container.chunks import FracFile
from fraccodec.container.source import Source
from fraccodec.decoder.classic import ClassicDecoder
from fraccodec.decoder.exact import ExactDecoder
from fraccodec.decoder.fractal import FractalDecoder
from fraccodec.decoder.hybrid import HybridDecoder
from fraccodec.decoder.interface import Decoder
from fraccodec.decoder.maps_alone import MapsAloneDecoder
from fraccodec.decoder.request import Job, Request, View, check_out, report_damage
from fraccodec.errors import naming
from fraccodec.format.arrays import Numbers
from fraccodec.format.codings import Classic, Coding, Exact, Fractal, Hybrid, MapsAlone
from fraccodec.format.limits import check_pixels, check_sweeps
from fraccodec.parallel import Workers

DECODERS: dict[type[Coding], type[Decoder[Any]]] = {
    Classic: ClassicDecoder,
    MapsAlone: MapsAloneDecoder,
    Fractal: FractalDecoder,
    Hybrid: HybridDecoder,
    Exact: ExactDecoder,
}


def decode_job(kernels: Kernels, job: Job, request: Request, threads: int) -> Numbers:
    with naming(job.name), Source(job.data) as source:
        decoder, damage = opened(source, job, request)
        pixels = decoder.decode(kernels, backends.usable_threads(kernels, Workers(threads)))
        report_damage(*damage)
    if job.out is None:
        return pixels
    job.out[...] = pixels
    return cast(Numbers, job.out)


def opened(source: Source, job: Job, request: Request) -> tuple[Decoder[Any], tuple[int, int, int]]:
    """The file's decoder once all has been checked, and what `report_damage` will take."""
    file = FracFile(source)
    header = file.headers.header
    layout, make_decoder = header.layout, DECODERS[type(header.coding)]
    view = View.of(layout.box, request, job.region)
    if request.iterations is not None:
        if make_decoder.why_no_iterations:
            raise ValueError(f"iterations does not apply to {make_decoder.why_no_iterations}")
        check_sweeps(request.iterations)
    decoder = make_decoder(file, header.coding, view, request.iterations)
    check_pixels(view.output.width, view.output.height, request.max_pixels)
    decoder.check_work(request.max_pixels)
    stray_bytes, tiles = file.check_outline(request.partial), header.tiles_over(decoder.needed)
    if request.partial:
        file.find_lost(tiles)
    check_out(job.out, view.shape(layout.channels, layout.channel_axis), header.dtype)
    return decoder, (len(file.lost), len(tiles), stray_bytes)
