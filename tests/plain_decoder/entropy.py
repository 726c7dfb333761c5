"""quadtree.md, "Trained tables" and "The entropy decoder"."""

import math
import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from .notation import clamp

ROOT = Path(__file__).parents[2]
TABLES = ROOT / "fraccodec" / "format" / "tables"
PAGES = {"condensation": ["quadtree.md", "fractal.md"], "exact": ["exact.md"]}
PAGES["visual_hybrid"] = PAGES["visual_condensation"] = [*PAGES["condensation"], "visual.md"]


def families(tables):
    """Each family's name and shape, read from the page itself so that its table is tested."""
    names = PAGES.get(tables, ["quadtree.md"])
    page = "".join((ROOT / "formats" / name).read_text(encoding="utf-8") for name in names)
    items = re.findall(r"(\d+)\. `(\w+)` \| ([\d×]+)", page)
    items.sort(key=lambda item: int(item[0]))
    return {name: [int(length) for length in shape.split("×")] for _, name, shape in items}


def load_model(tables):
    """The families as nested lists, so `model.family[i][j]` is a row that `flag` can change."""
    with np.load(TABLES / f"{tables}_model.npz") as archive:
        logits = archive["logits"].astype(np.int64) * 64
    model = {}
    for name, shape in families(tables).items():
        rows, logits = np.split(logits, [16 * math.prod(shape)])
        model[name] = rows.reshape(*shape, 16).tolist()
    assert not logits.size, "the model has rows that the specification does not list"
    return SimpleNamespace(**model)


class Stream:
    def __init__(self, data, met):
        self.bytes, self.met = iter(data), met
        self.range, self.offset = 2**32 - 1, 0
        for _ in range(4):
            self.shift_in()

    def shift_in(self):
        self.offset = (self.offset * 256 + next(self.bytes, 0)) % 2**32

    def bit(self, probability):
        bound = (self.range >> 16) * probability
        result = self.offset < bound
        if result:
            self.range = bound
        else:
            self.range -= bound
            self.offset -= bound
        while self.range < 2**24:
            self.range *= 256
            self.shift_in()
        return int(result)

    def flag(self, context, lane, rate=28):
        logit = clamp(sum(row[lane] for row in context) >> 10, -767, 767)
        probability = math.floor(65536 / (1 + 2 ** (-logit / 64)) + 0.5)
        result = self.bit(probability)
        for row in context:
            row[lane] += ((65536 * result - probability) * rate + 2048) >> 12
        return result

    def raw(self, n):
        v = 0
        for _ in range(n):
            v = 2 * v + self.bit(32768)
        return v

    def unary(self, context, most):
        v = 0
        while v < most and self.flag(context, v):
            v += 1
        return v

    def bit_tree(self, context, n):
        v = 1
        for _ in range(n):
            v = 2 * v + self.flag(context, v)
        return v - 2**n

    def magnitude(self, context):
        b = self.unary(context, 14)
        self.met.add(("bracket", b))
        if b < 5:
            return b
        return 3 + 2 ** (b - 4) + self.raw(b - 4) if b < 14 else 1027 + self.raw(14)

    def uniform(self, count):
        v = 0
        while count > 1:
            lower = count // 2
            upper = count - lower
            if self.bit(65536 * upper // count):
                v, count = v + lower, upper
            else:
                count = lower
        return v
