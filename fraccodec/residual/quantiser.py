"""How the trellis trades error against bits."""

from typing import NamedTuple

WHOLE_STEP = 64  # the trellis measures coefficients in 64ths of a step


class Quantiser(NamedTuple):
    weight: int  # λ⁻¹: an error of one step, squared, is worth weight/16 bits
    threshold: int  # the trellis ends at the last coefficient of so many 64ths of a step
