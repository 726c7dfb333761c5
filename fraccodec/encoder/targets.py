"""Rate control: find the step whose file lands just on the safe side of a size or a PSNR."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from fraccodec.encoder.source import Source
from fraccodec.errors import TargetError, notice
from fraccodec.format.arrays import Numbers
from fraccodec.format.header import MAX_QSTEP, MIN_QSTEP
from fraccodec.format.metadata import Metadata
from fraccodec.parallel import Workers
from fraccodec.pixels.fidelity import errors_of, peak_energy

_MOST_TRIES = 40  # a tiny file's size jumps about from step to step


@dataclass(frozen=True)
class Target:
    """A measure of the file, which must be at most `ceiling` and should be at least `floor`."""

    name: str
    floor: int
    ceiling: int
    measure: Callable[[bytes], int]
    describe: Callable[[int], str]
    slope: int  # of the measure's logarithm against the step's, in 64ths; a first guess
    hint: str = ""  # for when it cannot be met

    @property
    def aim(self) -> int:
        return self.floor + 2 * (self.ceiling - self.floor) // 3


class _Try(NamedTuple):
    value: int  # the target's measure
    data: bytes

    def beats(self, other: "_Try") -> bool:
        """Of two that are on the safe side, the nearer to the target, and then the smaller."""
        return (self.value, -len(self.data)) > (other.value, -len(other.data))


def size_target(size: int, source: Source) -> Target:
    layout = source.layout

    def describe(count: int) -> str:
        return f"{count} bytes ({8 * count / (layout.width * layout.height):.4g} bpp)"

    exact = ["alpha"] * layout.has_alpha + ["metadata"] * (source.metadata != Metadata())
    exact += ["no-data and far-off values"] * (source.survey.exceptions is not None)
    hint = f", with its {' and '.join(exact)} stored exactly" if exact else ""
    return Target(describe(size), size - size * 3 // 100, size, len, describe, -64, hint)


def psnr_target(psnr: float, source: Source, decode: Callable[[bytes], Numbers]) -> Target:
    energy = peak_energy(source.pixels, source.shown)

    def error_at(decibels: Decimal) -> Decimal:
        return Decimal(energy) * Decimal(10) ** (-min(decibels, Decimal(1000)) / 10)

    def measure(data: bytes) -> int:
        return errors_of(source.pixels, decode(data), source.shown).squared

    def describe(error: int) -> str:
        return f"{math.floor(1000 * math.log10(energy / error)) / 100} dB" if error else "exact"

    floor = math.ceil(error_at(Decimal(psnr) + Decimal("0.2")))
    ceiling = math.floor(error_at(Decimal(psnr)))
    return Target(f"{psnr:g} dB", floor, ceiling, measure, describe, 96)


def meet(
    target: Target,
    encode: Callable[[int, Workers], bytes],
    qstep: int,
    finest: int,
    workers: Workers,
) -> bytes:
    """The best file from steps of `finest` and up, trying `qstep` first."""
    tried: dict[int, int] = {}
    best: _Try | None = None
    following: int | None = qstep
    while following and len(tried) < _MOST_TRIES:
        share = workers.span(1 - 0.6 ** len(tried), 1 - 0.6 ** (len(tried) + 1))
        data = encode(following, share)
        value = tried[following] = target.measure(data)
        latest = _Try(value, data)
        if value <= target.ceiling and (best is None or latest.beats(best)):
            best = latest
        if target.floor <= value <= target.ceiling:
            break
        following = _next_step(target, tried, finest)
    if best is None:
        nearest = target.describe(min(tried.values()))
        raise TargetError(
            f"{target.name} cannot be met for this image; the nearest is {nearest}{target.hint}"
        )
    if best.value < min(target.floor, target.ceiling):
        notice(
            f"{target.name} is met with room to spare: the nearest is {target.describe(best.value)}"
        )
    workers.report(1.0)
    return best.data


def _next_step(target: Target, tried: dict[int, int], finest: int) -> int | None:
    """By the secant in logarithms, in whole numbers so that every machine takes the same path."""
    aim = _log(target.aim)
    rising = 1 if target.slope > 0 else -1
    under = [qstep for qstep, value in tried.items() if value <= target.ceiling]
    over = [qstep for qstep, value in tried.items() if value > target.ceiling]
    if not (under and over):
        last = next(reversed(tried))
        # Ever bolder, as the measure levels off towards the ends.
        move = (aim - _log(tried[last])) * 64 // target.slope * 2 ** max(0, len(tried) - 2)
        qstep = max(_exp(min(max(_log(last) + move, 0), _log(MAX_QSTEP))), finest)
        qstep = qstep + (rising if under else -rising) if qstep == last else qstep
        return qstep if finest <= qstep <= MAX_QSTEP and qstep not in tried else None
    safe, unsafe = (max(under), min(over)) if rising > 0 else (min(under), max(over))
    share = 256 * (aim - _log(tried[safe])) // max(1, _log(tried[unsafe]) - _log(tried[safe]))
    qstep = _exp(_log(safe) + (_log(unsafe) - _log(safe)) * min(max(share, 24), 232) // 256)
    # Once the two have met, the measure is noise, and the steps nearby are fresh samples of it.
    stride = max(1, qstep // 256)
    nearby = (
        qstep + sign * stride * distance for distance in range(_MOST_TRIES) for sign in (1, -1)
    )
    return next(s for s in nearby if s not in tried and finest <= s <= MAX_QSTEP)


def solve(measure: Callable[[int], int], wanted: int, qstep: int, slope: int) -> tuple[int, int]:
    """Roughly the step at which a cheap measure has a value, and its slope there."""
    sign = 1 if slope > 0 else -1
    for _ in range(4):
        before, value = qstep, _log(measure(qstep))
        qstep = max(step_towards(wanted, measure(qstep), qstep, slope), MIN_QSTEP)
        move = _log(qstep) - _log(before)
        if abs(move) < 65536 // 4:  # over so short a way, a secant would be mostly noise
            break
        steepness = 64 * (_log(measure(qstep)) - value) // move * sign
        slope = sign * min(max(steepness, 24), 128)
    return qstep, slope


def step_towards(wanted: int, value: int, qstep: int, slope: int) -> int:
    """The step that should give `wanted`, if `qstep` gave `value`."""
    move = (_log(wanted) - _log(value)) * 64 // slope
    return _exp(min(max(_log(qstep) + move, 0), _log(MAX_QSTEP)))


def _log(value: int) -> int:
    """log₂ in 65536ths, straight between powers of two."""
    octave = max(value, 1).bit_length() - 1
    return (octave - 1 << 16) + (max(value, 1) << 16 >> octave)


def _exp(log: int) -> int:
    return (65536 + (log & 65535) << (log >> 16)) + 32768 >> 16
