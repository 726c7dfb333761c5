"""One small tile through the kernels, on the GPU and on the CPU, before a GPU gets real ones."""

from collections.abc import Callable, Iterator

import numpy as np

from fraccodec.attractor.fractal import Convergence
from fraccodec.backends.cuda.device import Device
from fraccodec.backends.cuda.probe import prove
from fraccodec.backends.kernels import Kernels
from fraccodec.format.arrays import Numbers, on_cpu
from fraccodec.format.codings import Fractal
from fraccodec.format.geometry import Box
from fraccodec.format.header import UNIT, Layout
from fraccodec.format.tables.trained import fresh_model
from fraccodec.format.tile import Kind, TileCode
from fraccodec.parallel import Workers
from fraccodec.postfilter.network import FILTER_MARGIN, SIDE_INFO_CHANNELS
from fraccodec.rdo.options import Costs, FractalPreset, Round, Window

_SIDE = 16
_CODING = Fractal(3000)
_LAYOUT = Layout(_SIDE, _SIDE, 3, True, None)

Results = Iterator[Numbers]


def self_test(device: Device, gpu: Kernels, cpu: Kernels, is_encoding: bool) -> None:
    """The encoder's kernels take longest to compile, so a decoder leaves them alone."""

    def compare(act: Callable[[Kernels], Results]) -> None:
        prove(device, act, lambda: all(map(np.array_equal, act(gpu), act(cpu))))

    compare(_decoding)
    if is_encoding:
        compare(_encoding)


def _decoding(kernels: Kernels) -> Results:
    rng, tile = np.random.default_rng(0), TileCode.flat(_CODING, 3, (_SIDE, _SIDE))
    tile.levels[:] = rng.integers(-1, 2, tile.levels.shape)
    tile.ranges["mean"], tile.ranges["activity"], tile.ranges["cfl"][1] = 50, 1, 9
    mapped = tile.ranges[:, :2, :2]
    mapped["kind"], mapped["isometry"], mapped["contrast"] = Kind.DOUBLE_SIZE, 3, -2
    resident, planes = kernels.upload_tile(tile), kernels.zeros(tile.levels.shape, np.int16)
    for tree in range(2):
        yield np.array(kernels.attract(resident, planes, tree, 3, None))
    wide = kernels.gather([(_LAYOUT.box, planes)], _LAYOUT.box.grown(FILTER_MARGIN))
    side_info = rng.integers(0, 9, (SIDE_INFO_CHANNELS, *[_SIDE // 2 + FILTER_MARGIN] * 2), np.int8)
    filtered = kernels.filter(wide, side_info, _CODING, (8, 5), Box(1, 0, _SIDE, _SIDE - 1))
    yield on_cpu(filtered)
    yield on_cpu(kernels.to_pixels(filtered, _LAYOUT))


def _encoding(kernels: Kernels) -> Results:
    y, x = np.indices((_SIDE, _SIDE))
    pixels = (
        np.random.default_rng(0).integers(0, 24, (_SIDE, _SIDE, 3)) + 200 * (2 * y > x)[..., None]
    )
    original = kernels.to_planes(pixels.astype(np.uint8), _LAYOUT, (_SIDE, _SIDE))
    shortlists = kernels.shortlists(original, 0, (Window(reach=4, places=2),), UNIT, Workers())
    maps = on_cpu(shortlists[0]).ravel()
    yield maps[maps["contrast"] != 0]
    round_ = Round(original, shortlists, Costs.of(_CODING), FractalPreset(UNIT, _SIDE, 0), 0)
    tile, model = kernels.flat_tile(_CODING, original.shape), kernels.upload(fresh_model(_CODING))
    tile = kernels.revise(tile, original, round_, model)
    chosen = tile.on_cpu()
    yield from (chosen.ranges, chosen.levels)

    planes, blank = (kernels.zeros(original.shape, np.int16) for _ in range(2))
    convergence = Convergence(
        original, kernels.zeros((2,), np.int64), kernels.zeros((_SIDE // UNIT,) * 2, np.int16)
    )
    kernels.attract(tile, planes, 0, 2, convergence)
    yield from (on_cpu(convergence.errors), on_cpu(convergence.moved))
    yield kernels.change_products(original, blank, planes)
    yield kernels.pixel_errors(original, blank, planes, (7, 9), _LAYOUT)
