"""Write a large array to a Zarr store from a Dask cluster, and read a part of it back.

Usage: python examples/dask_zarr.py STORE [SIDE]

For several machines, give `Client` your scheduler's address, and a store that all can reach.
"""

import sys

import dask.array as da
import numpy as np
import zarr
from distributed import Client, LocalCluster

from fraccodec.zarr import FracCodec

CHUNK = 512


def ripples(y: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Twelve-bit data, which each worker computes for its own chunks."""
    return (2048 + 2000 * np.sin(y / 37) * np.cos(x / 23 + y / 101)).astype(np.uint16)


def main(store: str, side: int) -> None:
    with LocalCluster(n_workers=2, dashboard_address=None) as cluster, Client(cluster):
        axis = da.arange(side, chunks=CHUNK)
        source = da.blockwise(ripples, "yx", axis[:, None], "yx", axis[None], "yx", dtype=np.uint16)
        array = zarr.create_array(
            store,
            shape=source.shape,
            chunks=(CHUNK, CHUNK),
            dtype=source.dtype,
            serializer=FracCodec(quality=85),
            compressors=None,
        )
        # Each task writes one whole chunk, so no lock is needed and nothing is encoded twice.
        da.store(source, array, lock=False)
        part = np.s_[side // 2 :, side // 2 : side // 2 + 100]
        error = abs(da.from_zarr(store)[part].astype(int) - source[part]).mean().compute()
    print(f"{array.nbytes:,} bytes stored in {array.nbytes_stored():,}; mean error {error:.2f}")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(sys.argv[1], int(sys.argv[2]) if len(sys.argv) == 3 else 8192)
