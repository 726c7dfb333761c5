"""The five codings, each with the settings that a header gives it.

`decoder/` and `encoder/` have a module of the same name for each. A mode is what users ask for, and
`fractal` mode has two codings: `Fractal`, and `MapsAlone` for `residual=False`.
"""

from dataclasses import dataclass
from typing import ClassVar, TypeAlias

from fraccodec.format.geometry import BLOCKS, Box, Grid, round_up
from fraccodec.format.limits import whole_number
from fraccodec.format.versions import Tool

MODES = ("classic", "fractal", "hybrid")


@dataclass(frozen=True)
class Classic:
    """The settings of `classic` mode.

    Chroma is coded as a picture of half the size, and decoded by running its maps at twice theirs.
    """

    block: int
    step: int
    window: int | None
    mode: ClassVar[str] = "classic"
    tools: ClassVar[Tool] = Tool.MAPS

    def grid(self, box: Box, plane: int) -> Grid:
        """The pool of a plane, on a canvas of whole ranges with room for one domain at least."""
        height, width = (
            max(round_up(-(-length // self.zoom(plane)), self.block), 2 * self.block)
            for length in (box.height, box.width)
        )
        return Grid((height, width), self.block, self.step)

    @staticmethod
    def zoom(plane: int) -> int:
        return 2 if plane else 1


def classic_settings(block: object, step: object, window: object) -> Classic:
    """Check the options that `match` and `classic` mode share."""
    if block not in BLOCKS:
        raise ValueError(f"block must be one of {', '.join(map(str, BLOCKS))}, not {block!r}")
    side = whole_number("block", block, BLOCKS[0])
    stride = 2 * side if step is None else whole_number("step", step, 2, 2**30)
    if stride % 2:
        raise ValueError(f"step must be even, not {stride}")
    return Classic(
        side, stride, None if window is None else whole_number("window", window, 0, 2**30)
    )


@dataclass(frozen=True)
class Quadtree:
    """What three codings share: tiles that are cut by quadtrees, entropy coded and filtered."""

    qstep: int  # the quantiser's step
    has_maps: bool = True
    is_visual: bool = False  # tuned for the eye
    mode: ClassVar[str]
    has_residual: ClassVar[bool] = True

    @property
    def tools(self) -> Tool:
        """The header's bits."""
        return Tool(Tool.MAPS * self.has_maps | Tool.VISUAL * self.is_visual)

    @property
    def coarseness(self) -> int:
        """The step's octave, from 0 to 7, for contexts and for the post-filter."""
        return min(max(self.qstep.bit_length() - 8, 0), 7)


@dataclass(frozen=True)
class MapsAlone(Quadtree):
    """`fractal` mode without a residual: maps and means, and a quadtree for each plane."""

    spacing: int = 2  # domains that are not near their range lie on this grid
    mode: ClassVar[str] = "fractal"
    has_residual: ClassVar[bool] = False


@dataclass(frozen=True)
class Fractal(Quadtree):
    """`fractal` mode: maps and means, and a residual that every sweep adds."""

    mode: ClassVar[str] = "fractal"

    @property
    def tools(self) -> Tool:
        return super().tools | Tool.FRACTAL_RESIDUAL


@dataclass(frozen=True)
class Hybrid(Quadtree):
    """`hybrid` mode: each range is predicted from earlier ones, and has a residual."""

    mode: ClassVar[str] = "hybrid"


@dataclass(frozen=True)
class Exact:
    """The settings of an `exact` file, whose samples are multiples of a step."""

    step: float
    max_error: float  # what was promised; 0 is lossless
    mode: ClassVar[str] = "exact"
    tools: ClassVar[Tool] = Tool(0)


Coding: TypeAlias = Classic | Quadtree | Exact
QUADTREE_CODINGS = MapsAlone, Fractal, Hybrid  # the C numbers them in this order


def quadtree_coding(mode: str, tools: Tool, qstep: int, spacing: int | None = None) -> Quadtree:
    """The one that a header's fields stand for."""
    has_maps, is_visual = Tool.MAPS in tools, Tool.VISUAL in tools
    if mode == Hybrid.mode:
        return Hybrid(qstep, has_maps, is_visual)
    if Tool.FRACTAL_RESIDUAL in tools:
        return Fractal(qstep, has_maps, is_visual)
    return MapsAlone(qstep, spacing=spacing or MapsAlone.spacing)
