"""One small tile through the kernels, on the GPU and on the CPU, before a GPU gets real ones.

Each part is tried when it is first needed, so a process compiles only the kernels that it uses.
"""

from collections.abc import Callable, Iterator

import numpy as np

from fraccodec.attractor.fractal import Convergence
from fraccodec.backends.cuda import pixels, tiles
from fraccodec.backends.cuda.device import Device
from fraccodec.backends.cuda.probe import prove
from fraccodec.backends.cuda.queue import Queue
from fraccodec.backends.cuda.table import resident_kernels
from fraccodec.backends.kernels import Kernels
from fraccodec.format.arrays import Int16, Numbers, on_cpu
from fraccodec.format.codings import Fractal
from fraccodec.format.geometry import Box
from fraccodec.format.header import UNIT, Layout
from fraccodec.format.tables.trained import LEARNING_RATE, fresh_model
from fraccodec.format.tile import Kind, TileCode
from fraccodec.parallel import Workers
from fraccodec.postfilter.network import FILTER_MARGIN
from fraccodec.rdo.options import Costs, FractalPreset, Round, Window

_SIDE = 16
_CODING = Fractal(3000)
_LAYOUT = Layout(_SIDE, _SIDE, 3, True, None)

Results = Iterator[Numbers]


def filtering(device: Device, cpu: Kernels) -> None:
    _compare(device, cpu, _filtering)


def attracting(device: Device, cpu: Kernels) -> None:
    _compare(device, cpu, _attracting)


def encoding(device: Device, cpu: Kernels) -> None:
    attracting(device, cpu)
    _compare(device, cpu, _encoding)


def reading(device: Device, cpu: Kernels) -> None:
    def agrees() -> bool:
        stream = memoryview(np.random.default_rng(0).bytes(200))  # any bytes are a tile
        expected = TileCode.blank(_CODING, 3, (_SIDE, _SIDE))
        cpu.read_tile(stream, expected, fresh_model(_CODING), LEARNING_RATE)
        tile = tiles.read(Queue(device), stream, _CODING, expected.levels.shape).on_cpu()
        return np.array_equal(tile.ranges, expected.ranges) and np.array_equal(
            tile.levels, expected.levels
        )

    prove(device, reading, agrees)


def making_pixels(device: Device, cpu: Kernels) -> None:
    def agrees() -> bool:
        queue, planes = Queue(device), _samples()
        made = pixels.Destination.new(queue, _SIDE, _SIDE, _LAYOUT)
        pixels.to_pixels(queue, queue.upload(planes), None, _LAYOUT, 1, made.at(0, 0))
        return np.array_equal(made.array.download(), cpu.to_pixels(planes, _LAYOUT))

    prove(device, making_pixels, agrees)


def _compare(device: Device, cpu: Kernels, act: Callable[[Kernels], Results]) -> None:
    def agrees() -> bool:
        return all(map(np.array_equal, act(resident_kernels(Queue(device), cpu)), act(cpu)))

    prove(device, act, agrees)


def _samples() -> Int16:
    return np.random.default_rng(0).integers(1800, 2300, (3, _SIDE, _SIDE), np.int16)


def _tile() -> TileCode:
    tile = TileCode.flat(_CODING, 3, (_SIDE, _SIDE))
    tile.levels[:] = np.random.default_rng(0).integers(-1, 2, tile.levels.shape)
    tile.ranges["mean"], tile.ranges["activity"], tile.ranges["cfl"][1] = 50, 1, 9
    mapped = tile.ranges[:, :2, :2]
    mapped["kind"], mapped["isometry"], mapped["contrast"] = Kind.DOUBLE_SIZE, 3, -2
    return tile


def _attracting(kernels: Kernels) -> Results:
    tile, planes = _tile(), kernels.zeros((3, _SIDE, _SIDE), np.int16)
    for tree in range(2):
        kernels.attract(tile, planes, tree, 3, None)
    yield on_cpu(planes)


def _filtering(kernels: Kernels) -> Results:
    box, quads = _LAYOUT.box, Box(0, 0, _SIDE // 2, _SIDE // 2)
    wide = kernels.gather([(box, kernels.upload(_samples()))], box.grown(FILTER_MARGIN))
    side_info = kernels.gather(
        [(quads, kernels.side_info(_tile()))], quads.grown(FILTER_MARGIN // 2)
    )
    yield on_cpu(kernels.filter(wide, side_info, _CODING, (8, 5), Box(1, 0, _SIDE, _SIDE - 1)))


def _encoding(kernels: Kernels) -> Results:
    y, x = np.indices((_SIDE, _SIDE))
    image = (
        np.random.default_rng(0).integers(0, 24, (_SIDE, _SIDE, 3)) + 200 * (2 * y > x)[..., None]
    )
    original = kernels.to_planes(image.astype(np.uint8), _LAYOUT, (_SIDE, _SIDE))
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
