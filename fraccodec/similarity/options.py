"""The check on options that need not be whole numbers."""

from numbers import Real


def real_number(name: str, value: object, least: float, most: float) -> float:
    """The option `name` as a float, or a ValueError that says what it must be."""
    if isinstance(value, Real) and not isinstance(value, bool) and least <= float(value) <= most:
        return float(value)
    raise ValueError(f"{name} must be a number from {least} to {most}, not {value!r}")
