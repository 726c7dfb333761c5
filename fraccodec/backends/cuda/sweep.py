"""Launches the sweeps. The plane stays on the device from the first to the last."""

import numpy as np

from fraccodec.backends.cuda.device import Device
from fraccodec.backends.cuda.program import Program
from fraccodec.format.arrays import Int16, Int32
from fraccodec.format.maps import MapField

PROGRAM = Program("sweep.cu")


def sweep(device: Device, plane: Int16, maps: Int32, count: int) -> Int16:
    height, width = plane.shape
    size, sides = (height // 2) * (width // 2), maps[:, MapField.SIDE]
    with device.locked():
        picture, shrunk = device.upload(plane), device.empty(size, np.int16)
        tables = {int(side): device.upload(maps[sides == side]) for side in np.unique(sides)}
        for _ in range(count):
            device.for_each(PROGRAM, "shrink", size, picture, width, np.int64(size), shrunk)
            for side, table in tables.items():
                lanes = min(side, PROGRAM.threads)
                device.for_each(
                    PROGRAM, "apply_maps", len(table) * lanes,
                    shrunk, table, len(table), lanes, width, picture,
                )  # fmt: skip
            device.wait()  # so that Ctrl-C need not wait for a queue of sweeps
        return device.download(picture)
