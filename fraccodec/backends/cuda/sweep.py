"""Launches the sweeps. The plane stays on the device from the first to the last."""

import numpy as np

from fraccodec.backends.cuda.device import Device
from fraccodec.backends.cuda.program import Program
from fraccodec.backends.cuda.queue import Queue
from fraccodec.format.arrays import Int16, Int32
from fraccodec.format.maps import MapField

PROGRAM = Program("sweep.cu")


def sweep(device: Device, plane: Int16, maps: Int32, count: int) -> Int16:
    queue, (height, width) = Queue(device), plane.shape
    size, sides = (height // 2) * (width // 2), maps[:, MapField.SIDE]
    picture, shrunk = queue.upload(plane), queue.empty((size,), np.int16)
    tables = {int(side): queue.upload(maps[sides == side]) for side in np.unique(sides)}

    def apply_maps(side: int) -> None:
        table, lanes = tables[side], min(side, PROGRAM.threads)
        queue.for_each(
            PROGRAM, "apply_maps", len(table) * lanes,
            shrunk, table, len(table), lanes, width, picture,
        )  # fmt: skip

    with device.locked():
        for _ in range(count):
            queue.for_each(PROGRAM, "shrink", size, picture, width, size, shrunk)
            queue.map(apply_maps, tables)
            queue.wait()  # so that Ctrl-C need not wait for a queue of sweeps
        return picture.download()
