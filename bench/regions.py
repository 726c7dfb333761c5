"""What a 64×64 region of a huge file reads and holds: python bench/regions.py IMAGE

The files are copies of one tile from the image, at the default settings. It needs Linux.
"""

import argparse
import io
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from memory import cost_apart
from PIL import Image
from recording import Row, record

import fraccodec
from fraccodec.container.chunks import FracFile, write_file
from fraccodec.format.header import TILE_SIDE

TILES_ACROSS = 20, 80
CORNERS = {"inside a tile": 5 * TILE_SIDE + 99, "where four tiles meet": 5 * TILE_SIDE - 32}


class CountedFile(io.FileIO):
    count = 0

    def read(self, size: int = -1) -> bytes:
        self.count += len(part := super().read(size))
        return part


def rows(image: str, path: Path) -> Iterator[Row]:
    tile = FracFile(fraccodec.encode(Image.open(image).crop((0, 0, TILE_SIDE, TILE_SIDE))))
    tile.check_outline()
    for count in TILES_ACROSS:
        side, header = count * TILE_SIDE, tile.headers.header
        header = replace(header, layout=replace(header.layout, width=side, height=side))
        size = path.write_bytes(write_file(header, fraccodec.Metadata(), [tile.tile(0)] * count**2))
        for place, corner in CORNERS.items():
            region = corner, corner, corner + 64, corner + 64
            with CountedFile(path) as file:
                fraccodec.decode(file, region=region)
            cost = cost_apart(path, region=region)
            yield {
                "megapixels": round(side**2 / 1e6),
                "file_megabytes": round(size / 1e6, 1),
                "region": place,
                "kilobytes_read": round(file.count / 1e3),
                "percent_read": round(100 * file.count / size, 2),
                "ms": cost.ms,
                "megabytes": cost.megabytes,
            }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("image", help="at least 512×512")
    with tempfile.TemporaryDirectory() as folder:
        record("regions", rows(parser.parse_args().image, Path(folder, "huge.frac")))
