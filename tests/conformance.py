"""The conformance files, and the pixels that each must give."""

import hashlib
import json
from pathlib import Path

ROOT = Path(__file__).parents[1]
FOLDER = ROOT / "formats" / "conformance"
PIXELS = json.loads((FOLDER / "pixels.json").read_text())


def fingerprint(pixels):
    little_endian = pixels.astype(pixels.dtype.newbyteorder("<"))
    return {
        "shape": list(pixels.shape),
        "dtype": pixels.dtype.name,
        "sha256": hashlib.sha256(little_endian.tobytes()).hexdigest(),
    }
