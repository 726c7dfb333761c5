"""The interface of each coding's decoder."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Generic, TypeVar

from fraccodec.backends.kernels import Kernels
from fraccodec.container.chunks import FracFile
from fraccodec.container.deflate import read_alpha
from fraccodec.decoder.exact_output import OutputWithExactParts
from fraccodec.decoder.output import Output
from fraccodec.decoder.request import View
from fraccodec.format.arrays import Numbers, Pixels
from fraccodec.format.codings import Coding
from fraccodec.format.geometry import Box
from fraccodec.format.header import Header, canvas_of
from fraccodec.format.limits import check_padding, check_pixels
from fraccodec.parallel import Workers

AnyCoding = TypeVar("AnyCoding", bound=Coding)


@dataclass(frozen=True)
class Decoder(ABC, Generic[AnyCoding]):
    """One view of one file."""

    file: FracFile
    coding: AnyCoding
    view: View
    iterations: int | None  # sweeps to run in place of the file's own
    why_no_iterations: ClassVar[str | None] = None

    @property
    def header(self) -> Header:
        return self.file.headers.header

    @property
    def needed(self) -> Box:
        """The stored pixels on which the view depends."""
        return self.view.source

    def check_work(self, max_pixels: int) -> None:
        """Count all that must be decoded for the view, which can be much more than it shows."""
        check_area(self.header.tiled(self.needed), 1, max_pixels)

    @abstractmethod
    def decode(self, kernels: Kernels, workers: Workers) -> Numbers:
        """Call it once the file's outline has been checked."""

    def output(self, kernels: Kernels) -> Output:
        """Where a lossy coding puts its planes. It adds whatever the file keeps exactly."""
        if self.header.uses_exact_coder:
            return OutputWithExactParts(self.file, self.view, kernels)
        return Output(self.header.layout, self.view, kernels)

    def plain_alpha(self, number: int) -> Pixels | None:
        """A tile's (1, height, width), unless there is none or the exact coder holds it."""
        header = self.header
        if header.uses_exact_coder or not header.layout.has_alpha:
            return None
        payload = memoryview(self.file.tile(number).exact)
        return read_alpha(payload, header.tile(number), header.layout)[None]


def check_area(area: Box, zoom: int, max_pixels: int) -> None:
    """Of whole tiles."""
    height, width = canvas_of(area)
    check_pixels(area.width * zoom, area.height * zoom, max_pixels)
    check_padding(width * zoom, height * zoom, max_pixels)
