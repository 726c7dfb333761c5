"""The entries of the table that a GPU replaces."""

from dataclasses import replace
from functools import partial

from fraccodec.backends.cuda import postfilter, shortlists, tiles
from fraccodec.backends.cuda.pixels import to_planes
from fraccodec.backends.cuda.queue import Queue
from fraccodec.backends.kernels import Kernels


def resident_kernels(queue: Queue, cpu: Kernels) -> Kernels:
    """One job's table, whose arrays stay on the GPU from one entry to the next."""
    return replace(
        cpu,
        to_planes=partial(to_planes, queue),
        shortlists=partial(shortlists.shortlists, queue),
        revise=partial(tiles.revise, queue),
        attract=partial(tiles.attract, queue),
        side_info=partial(postfilter.side_info, queue),
        gather=partial(postfilter.gather, queue),
        filter=partial(postfilter.apply_network, queue),
        change_products=partial(postfilter.change_products, queue),
        pixel_errors=partial(postfilter.pixel_errors, queue),
        zeros=queue.zeros,
        flat_tile=partial(tiles.flat, queue),
        upload=queue.upload,
        start=queue.start,
        is_resident=True,
    )
