"""What each version of the format holds. Versions 1 and 2 are released, and never change."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntFlag

from fraccodec.format.tables import contexts


class Tool(IntFlag):
    """The bits of the header's `tools` field."""

    MAPS = 1
    FRACTAL_RESIDUAL = 2  # tells `Fractal` from `MapsAlone`
    EXACT = 4  # each tile has an exact part; any coding may have this, so `codings` leaves it out
    VISUAL = 8  # colours, steps and slopes for the eye


ALL_TOOLS = sum(Tool)


@dataclass(frozen=True)
class Version:
    """What a version adds to those before it."""

    number: int
    contexts: contexts.Families
    # Each mode and set of tools that a header may give, and the name of its trained tables.
    # Those names are part of the format: "fractal" is `MapsAlone`'s, "condensation" is `Fractal`'s.
    codings: Mapping[tuple[str, Tool], str | None]


VERSIONS = (
    Version(
        number=1,
        contexts=contexts.VERSION_1,
        codings={
            ("classic", Tool.MAPS): None,
            ("fractal", Tool.MAPS): "fractal",
            ("hybrid", Tool.MAPS): "hybrid",
            ("hybrid", Tool(0)): "hybrid",
        },
    ),
    Version(
        number=2,
        contexts=contexts.VERSION_2,
        codings={
            ("fractal", Tool.FRACTAL_RESIDUAL | Tool.MAPS): "condensation",
            ("fractal", Tool.FRACTAL_RESIDUAL): "condensation",
            ("fractal", Tool.VISUAL | Tool.FRACTAL_RESIDUAL | Tool.MAPS): "visual_condensation",
            ("fractal", Tool.VISUAL | Tool.FRACTAL_RESIDUAL): "visual_condensation",
            ("hybrid", Tool.VISUAL | Tool.MAPS): "visual_hybrid",
            ("hybrid", Tool.VISUAL): "visual_hybrid",
        },
    ),
)

# A file is written as the version that brought its coding, so older releases read all they can.
VERSION_OF = {coding: version for version in VERSIONS for coding in version.codings}
EXACT_VERSION = VERSIONS[1]  # which brought the exact coder
# A version's contexts follow the earlier ones, so each model is the start of the newest.
FAMILIES = {name: shape for version in VERSIONS for name, shape in version.contexts.items()}
