"""Make formats/conformance-2/ anew, while version 2 is a draft: python tests/make_conformance.py"""

import json
from dataclasses import replace

import numpy as np
import plain_decoder
from conformance import FOLDERS, fingerprint, table_hashes
from skimage import data

import fraccodec
from fraccodec.backends.reference_host import ReferenceHost
from fraccodec.container.chunks import StoredTile, write_file
from fraccodec.container.streams import write_tile
from fraccodec.format.header import MAX_QSTEP, MIN_QSTEP, Header, Layout, canvas_of
from kernels import drawn


def encoded(image, **options):
    return fraccodec.encode(image, mode="fractal", threads=1, **options)


def draw(seed, height, width, channels, qstep, sweeps, strengths=(8, 8)):
    """Random decisions. The pixels have 16 bits, so that an error of one in a sample shows."""
    rng, coding = np.random.default_rng(seed), replace(drawn.CONDENSATION, qstep=qstep)
    header, tiles = Header(Layout(width, height, channels, channels > 1, (0, 65535)), coding), []
    for index in range(header.tile_count):
        tile = drawn.tile(rng, coding, channels, canvas_of(header.tile(index)), residual=0.25)
        tile = replace(tile, sweeps=sweeps[0], chroma_sweeps=sweeps[1], strengths=strengths)
        tiles.append(StoredTile(write_tile(tile, ReferenceHost())))
    return write_file(header, fraccodec.Metadata(), tiles)


def files():
    portrait = data.astronaut()
    face, alpha = portrait[80:125, 190:243], np.tri(21, 30, dtype=np.uint8) * 255
    return {
        "drawn_coarsest": draw(1, 24, 32, 3, MAX_QSTEP, (2, 3), (1, 15)),
        "drawn_finest": draw(2, 24, 32, 3, MIN_QSTEP, (3, 2), (15, 1)),
        "drawn_most_sweeps": draw(3, 16, 16, 1, 300, (64, 64)),
        "drawn_no_chroma_sweeps": draw(4, 16, 24, 3, 2000, (1, 0)),
        "drawn_no_luma_sweeps": draw(5, 16, 24, 3, 2000, (0, 1)),
        "drawn_tiles_down": draw(6, 770, 8, 1, 1200, (2, 0)),
        "drawn_tools": draw(1, 64, 96, 3, 700, (3, 4), (0, 0)),
        "fractal_deep": encoded(face[:24, :32].astype(np.uint16) * 200 + 900, quality=80),
        "fractal_grey": encoded(face[..., 1]),
        "fractal_no_maps": encoded(face[:24, :32], maps=False),
        "fractal_one_pixel": encoded(face[:1, :1]),
        "fractal_rgb": encoded(face),
        "fractal_rgba": encoded(np.dstack([face[:21, :30], alpha])),
        "fractal_tiles_across": encoded(np.hstack(portrait[[range(7), range(99, 106)], :385, 0])),
    }


def write_json(path, entries):
    lines = (f"  {json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", newline="\n")


def main():
    folder, made = FOLDERS[2], files()
    pixels = {name: fingerprint(plain_decoder.decode(file)) for name, file in made.items()}
    for path in folder.glob("*.frac"):
        path.unlink()
    for name, file in made.items():
        (folder / f"{name}.frac").write_bytes(file)
    write_json(folder / "pixels.json", pixels)
    write_json(folder / "tables.json", table_hashes(2))


if __name__ == "__main__":
    main()
