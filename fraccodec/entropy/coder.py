"""A binary range coder driven by the model. One routine writes, reads or only prices a value,
so the syntax is written once: each takes the value to write, and returns the value coded."""

from collections.abc import Mapping, Sequence
from math import prod
from types import SimpleNamespace
from typing import TypeAlias

import numpy as np

from fraccodec.format.tables import fixed
from fraccodec.format.tables.contexts import ROW
from fraccodec.format.tables.fixed import BIT, BRACKET_BITS, BRACKET_STARTS, LOGIT_LIMIT
from fraccodec.format.tile import Account
from fraccodec.format.versions import FAMILIES

Context: TypeAlias = Sequence[int]  # where the rows start whose sum gives a symbol's logits


def row_starts(families: Mapping[str, tuple[int, ...]]) -> SimpleNamespace:
    """Each family as nested lists of where its rows start in the flat model."""
    starts, first = SimpleNamespace(), 0
    for name, shape in families.items():
        setattr(starts, name, (first + ROW * np.arange(prod(shape))).reshape(shape).tolist())
        first += ROW * prod(shape)
    return starts


ROWS = row_starts(FAMILIES)
PROBABILITIES: list[int] = fixed.PROBABILITIES.tolist()
COSTS: list[int] = fixed.COSTS.tolist()
LAST_BRACKET = len(BRACKET_STARTS) - 1


def bracket_of(magnitude: int) -> int:
    return magnitude if magnitude < 5 else min((magnitude - 3).bit_length() + 3, LAST_BRACKET)


def cost_of(logit: int, bit: int) -> int:
    return COSTS[LOGIT_LIMIT + (logit if bit else -logit)]


class Coder:
    """Prices values, in 256ths of a bit. Its subclasses also write or read them, and learn."""

    def __init__(self, model: list[int], rate: int = 0) -> None:
        self.model, self.rate = model, rate
        self.cost, self.accounts = 0, [0] * len(Account)
        self._accounted, self._range = 0, 2**32 - 1

    def bit(self, probability: int, bit: int) -> int:
        """`probability` is that of a one, in 65536ths."""
        return bit

    def logit(self, context: Context, lane: int) -> int:
        total = 0
        for row in context:
            total += self.model[row + lane]
        return min(max(total >> 10, -LOGIT_LIMIT), LOGIT_LIMIT)

    def flag(self, context: Context, lane: int, bit: int) -> int:
        logit = self.logit(context, lane)
        probability = PROBABILITIES[LOGIT_LIMIT + logit]
        bit = self.bit(probability, int(bit))
        if change := ((bit << 16) - probability) * self.rate + 2048 >> 12:
            for row in context:
                self.model[row + lane] += change
        self.cost += cost_of(logit, bit)
        return bit

    def raw(self, bits: int, value: int) -> int:
        self.cost += bits * BIT
        return sum(self.bit(1 << 15, value >> i & 1) << i for i in reversed(range(bits)))

    def unary(self, context: Context, most: int, value: int) -> int:
        coded = 0
        while coded < most and self.flag(context, coded, value > coded):
            coded += 1
        return coded

    def bit_tree(self, context: Context, bits: int, value: int) -> int:
        node = 1
        for i in reversed(range(bits)):
            node = node << 1 | self.flag(context, node, value >> i & 1)
        return node - (1 << bits)

    def magnitude(self, context: Context, value: int) -> int:
        bracket = self.unary(context, LAST_BRACKET, bracket_of(value))
        start = BRACKET_STARTS[bracket]
        return start + self.raw(BRACKET_BITS[bracket], value - start) if bracket > 4 else start

    def signed(self, magnitudes: int, signs: int, lane: int, value: int) -> int:
        magnitude = self.magnitude([magnitudes], abs(value))
        return -magnitude if magnitude and self.flag([signs], lane, value < 0) else magnitude

    def uniform(self, count: int, value: int) -> int:
        first = 0
        while count > 1:
            lower, upper = count // 2, count - count // 2
            self.cost += BIT
            if self.bit((upper << 16) // count, value >= first + lower):
                first, count = first + lower, upper
            else:
                count = lower
        return first

    def account(self, account: Account) -> None:
        """Book what was coded since the last call."""
        self.accounts[account] += self.cost - self._accounted
        self._accounted = self.cost


class Writer(Coder):
    def __init__(self, model: list[int], rate: int) -> None:
        super().__init__(model, rate)
        self._bytes, self._low = bytearray(), 0

    def bit(self, probability: int, bit: int) -> int:
        bound = (self._range >> 16) * probability
        self._low += 0 if bit else bound
        self._range = bound if bit else self._range - bound
        while self._range < 1 << 24:
            self._range <<= 8
            self._shift()
        return bit

    def finish(self) -> bytes:
        """End on the value with the most trailing zero bytes, which need not be stored."""
        self._low = self._low + 0xFFFFFF & ~0xFFFFFF
        self._shift()
        return bytes(self._bytes.rstrip(b"\0"))

    def _shift(self) -> None:
        carry, at = self._low >> 32, len(self._bytes)
        while carry:
            at -= 1
            carry, self._bytes[at] = divmod(self._bytes[at] + 1, 256)
        self._bytes.append(self._low >> 24 & 255)
        self._low = (self._low & 0xFFFFFF) << 8


class Reader(Coder):
    def __init__(self, model: list[int], rate: int, stream: memoryview) -> None:
        super().__init__(model, rate)
        self._bytes = iter(stream)
        self._offset = int.from_bytes(bytes(next(self._bytes, 0) for _ in range(4)))

    def bit(self, probability: int, bit: int) -> int:
        bound = (self._range >> 16) * probability
        bit = int(self._offset < bound)
        self._offset -= 0 if bit else bound
        self._range = bound if bit else self._range - bound
        while self._range < 1 << 24:
            self._range <<= 8
            self._offset = (self._offset << 8 | next(self._bytes, 0)) & 0xFFFFFFFF
        return bit
