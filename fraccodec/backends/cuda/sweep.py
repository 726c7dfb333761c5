"""Launches the sweeps. The plane stays on the device from the first to the last."""

import numpy as np

from fraccodec.backends.cuda.device import THREADS, Device, Program
from fraccodec.format.arrays import Int16, Int32
from fraccodec.format.maps import MapField
from fraccodec.format.samples import PEAK

PROGRAM = Program("sweep.cu")


def sweep(device: Device, plane: Int16, maps: Int32, count: int) -> Int16:
    height, width = plane.shape
    size, sides = (height // 2) * (width // 2), maps[:, MapField.SIDE]
    with device.turn():
        picture, shrunk = device.upload(plane), device.empty(size, np.int16)
        tables = {int(side): device.upload(maps[sides == side]) for side in np.unique(sides)}
        for _ in range(count):
            device.launch(
                PROGRAM, "shrink", -(-size // THREADS), picture, width, np.int64(size), shrunk
            )
            for side, table in tables.items():
                lanes = min(side, THREADS)
                device.launch(
                    PROGRAM, "apply_maps", -(-len(table) * lanes // THREADS),
                    shrunk, table, len(table), lanes, PEAK, width, picture,
                )  # fmt: skip
            device.wait()  # so that Ctrl-C need not wait for a queue of sweeps
        return device.download(picture)
