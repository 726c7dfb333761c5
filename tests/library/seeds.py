"""Write the seeds of `make fuzz-lib` into a folder: small files of every coding and version."""

import sys
from pathlib import Path

from conformance import PIXELS, read
from forgery import MAX_SEED_BYTES, samples

if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(exist_ok=True)
    files = [*samples(), *(data for data in map(read, PIXELS) if len(data) < MAX_SEED_BYTES)]
    for number, data in enumerate(files):
        (folder / f"seed-{number}").write_bytes(data + b"\0\1")  # the whole picture, mended
