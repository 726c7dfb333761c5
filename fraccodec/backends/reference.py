"""The `numpy` back end: the definition of every kernel, and the fallback without a compiler.

The work is in each stage's folder. The encoder's stages are imported only when they are called.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from fraccodec.attractor.fractal import Convergence, attract
from fraccodec.attractor.sweep import sweep
from fraccodec.backends.kernels import Kernels, Strengths
from fraccodec.entropy.quadtree import read_tile, write_tile
from fraccodec.exact.group import read_group, write_group
from fraccodec.format.arrays import (
    Int16,
    Int32,
    Int64,
    Pixels,
    Planes,
    Resident,
    Sample,
    on_cpu,
)
from fraccodec.format.codings import Quadtree
from fraccodec.format.geometry import Box, gather, pad
from fraccodec.format.header import Layout
from fraccodec.format.tables.trained import network
from fraccodec.format.tile import ResidentTile, TileCode
from fraccodec.parallel import Workers
from fraccodec.pixels.planes import to_pixels, to_planes
from fraccodec.postfilter import strengths as strength_sums
from fraccodec.postfilter.network import apply_network, side_info_of
from fraccodec.prediction.reconstruction import reconstruct_hybrid
from fraccodec.search.exhaustive import search
from fraccodec.search.query import Search

if TYPE_CHECKING:
    from fraccodec.rdo.options import HybridInputs, Round, Shortlists, Window


def _choose_hybrid(
    tile: TileCode, inputs: "HybridInputs", model: Int32, rate: int
) -> tuple[Int16, bytes]:
    from fraccodec.rdo.hybrid import choose_hybrid

    return choose_hybrid(tile, inputs, model, rate)


def _revise(
    tile: ResidentTile, picture: Planes, round_: "Round", model: Resident[np.int32]
) -> TileCode:
    from fraccodec.rdo.fractal import revise

    return revise(tile.on_cpu(), on_cpu(picture), round_, on_cpu(model))


def shortlists(
    search: Search,
    planes: Planes,
    tree: int,
    windows: "tuple[Window, ...]",
    smallest: int,
    workers: Workers,
) -> "Shortlists":
    from fraccodec.rdo.shortlists import fractal_shortlists

    return fractal_shortlists(on_cpu(planes), tree, windows, smallest, search, workers)


def _attract(
    tile: ResidentTile, planes: Planes, tree: int, sweeps: int, convergence: Convergence | None
) -> bool:
    return attract(tile.on_cpu(), on_cpu(planes), tree, sweeps, convergence)


def _gather(parts: Sequence[tuple[Box, Resident[Sample]]], box: Box) -> NDArray[Sample]:
    return gather(((where, on_cpu(planes)) for where, planes in parts), box)


def _filter(
    planes: Planes, side_info: Resident[np.int8], coding: Quadtree, strengths: Strengths, crop: Box
) -> Int16:
    whole = apply_network(
        on_cpu(planes), on_cpu(side_info), network(coding), coding.qstep, strengths
    )
    return whole[:, *crop.slices]


def pixel_errors(
    to_pixels: Callable[[Planes, Layout], Pixels],
    original: Planes, plain: Planes, full: Planes, strengths: Strengths, layout: Layout,
) -> Int64:  # fmt: skip
    return strength_sums.pixel_errors(
        on_cpu(original), on_cpu(plain), on_cpu(full), strengths,
        lambda planes: to_pixels(planes, layout),
    )  # fmt: skip


def _to_pixels(planes: Planes, layout: Layout) -> Pixels:
    return to_pixels(on_cpu(planes), layout)


REFERENCE = Kernels(
    name="numpy",
    is_compiled=False,
    search=search,
    sweep=sweep,
    choose_hybrid=_choose_hybrid,
    reconstruct_hybrid=reconstruct_hybrid,
    write_tile=write_tile,
    read_tile=read_tile,
    write_group=write_group,
    read_group=read_group,
    side_info=lambda tile: side_info_of(tile.on_cpu()),
    to_planes=lambda pixels, layout, shape: pad(to_planes(pixels, layout), shape),
    to_pixels=_to_pixels,
    shortlists=partial(shortlists, search),
    revise=_revise,
    attract=_attract,
    gather=_gather,
    filter=_filter,
    change_products=lambda *planes: strength_sums.change_products(*map(on_cpu, planes)),
    pixel_errors=partial(pixel_errors, _to_pixels),
    zeros=np.zeros,
    flat_tile=lambda coding, shape: TileCode.flat(coding, shape[0], (shape[1], shape[2])),
)
