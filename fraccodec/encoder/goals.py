"""From a quality, a size or a PSNR to a `hybrid` or `fractal` file."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from fraccodec.backends.kernels import Kernels
from fraccodec.encoder import exact, first_pass, gradients, graphics, targets
from fraccodec.encoder.finishing import CodedBase, Finisher
from fraccodec.encoder.fractal import FractalEncoder
from fraccodec.encoder.hybrid import HybridEncoder
from fraccodec.encoder.maps_alone import MapsAloneEncoder
from fraccodec.encoder.quadtree import TiledImage, TileEncoder
from fraccodec.encoder.qualities import HIGH_QUALITY, finest_qstep, high_qstep, qstep_for
from fraccodec.encoder.settings import QuadtreeSettings
from fraccodec.encoder.source import Source
from fraccodec.format.arrays import Numbers, on_cpu
from fraccodec.format.codings import Fractal
from fraccodec.format.header import MAX_QSTEP
from fraccodec.format.tables.visual import raised
from fraccodec.parallel import Workers
from fraccodec.pixels.fidelity import squared_error
from fraccodec.rdo.adaptive_quantisation import picture_aq_offset

DecodeFile = Callable[[bytes], Numbers]


def encode(
    source: Source,
    settings: QuadtreeSettings,
    kernels: Kernels,
    workers: Workers,
    decoder: DecodeFile,
) -> bytes:
    steps = _Steps(source, settings, kernels, workers)
    most_bytes = settings.most_bytes(source.layout.width * source.layout.height)
    if most_bytes is not None:
        return steps.at_size(most_bytes)
    if settings.psnr is not None:
        return steps.at_psnr(settings.psnr, decoder)
    return steps.at_quality(decoder)


class _Steps:
    """One image, ready to be coded at any step."""

    def __init__(
        self, source: Source, settings: QuadtreeSettings, kernels: Kernels, workers: Workers
    ) -> None:
        self._source, self._settings = source, settings
        self._kernels, self._workers = kernels, workers
        pixels, layout, encoder = source.base_image, source.base_layout, tile_encoder(settings)
        self._tiled = TiledImage(pixels, layout, encoder, kernels, not settings.decodes_fast)
        self._finish = Finisher(source, settings.effort, kernels, workers).finish
        self._finest = finest_qstep(settings.has_residual)
        self._aq_offset = 0
        if settings.is_visual:
            self._aq_offset = picture_aq_offset(
                pixels, lambda strip: on_cpu(kernels.to_planes(strip, layout, strip.shape[:2]))
            )
        self._first = self._qstep_at(settings.quality)  # to try for a size or a PSNR
        # Planes have 12 bits, so the exact coder takes over where deep data asks for more.
        self._goes_beyond_planes = settings.has_residual and source.values.is_deep

    def at_size(self, most_bytes: int) -> bytes:
        target, workers = targets.size_target(most_bytes, self._source), self._workers.steady()
        plan = self._plan(
            target,
            lambda _, coded: coded.size,
            lambda coded: (coded.size, len(self._finish(coded)) - coded.size),
        )
        if plan is None:
            return self._meeting(target, self._first, workers)
        middle = (target.floor + target.ceiling) // 2
        # A budget can add bits more easily than it can take them away.
        plan = plan._replace(qstep=min(plan.qstep * 33 // 32, MAX_QSTEP))
        for _ in range(2):
            budgeting = first_pass.budgeting(plan, middle, self._kernels)
            coded = self._tiled.encode(plan.qstep, workers.span(0, 0.9), True, budgeting)
            if target.floor <= len(data := self._finish(coded)) <= target.ceiling:
                workers.report(1.0)
                return data
            # The budget has hidden some of the miss.
            unchecked = len(data) * (21 if len(data) > middle else 19) // 20
            qstep = targets.step_towards(middle, unchecked, plan.qstep, plan.slope)
            real = plan.samples[1]  # the pass that missed is a better guide than the first
            plan = plan._replace(qstep=max(qstep, self._finest), first=coded, samples=(real, real))
        return self._meeting(replace(target, slope=plan.slope), plan.qstep, workers)

    def at_psnr(self, psnr: float, decoder: DecodeFile) -> bytes:
        target = targets.psnr_target(psnr, self._source, decoder)
        plan = self._plan(
            target,
            lambda sample, coded: squared_error(sample, decoder(coded.bare_file())),
            lambda coded: (target.measure(self._finish(coded)), 0),
        )
        if plan is None:
            return self._meeting(target, self._first, self._workers)
        return self._meeting(replace(target, slope=plan.slope), plan.qstep, self._workers)

    def _plan(
        self, target: targets.Target, of_sample: first_pass.OfSample, of_whole: first_pass.OfWhole
    ) -> first_pass.Plan | None:
        settings, pixels, layout = self._settings, self._source.base_image, self._source.base_layout
        encoder, passes = tile_encoder(settings), first_pass.FirstPass
        if not isinstance(encoder, HybridEncoder) or not passes.saves_time(layout, settings.effort):
            return None
        first = passes(pixels, layout, encoder, self._kernels, not settings.decodes_fast)
        return first.plan(target, of_sample, of_whole, self._first, self._workers)

    def _meeting(self, target: targets.Target, first: int, workers: Workers) -> bytes:
        def at_step(qstep: int, workers: Workers) -> bytes:
            if qstep < self._finest:
                return self._by_exact_coder(qstep, workers)
            return self._finish(self._tiled.encode(qstep, workers, keeps_search=True))

        finest = 1 if self._goes_beyond_planes else self._finest
        return targets.meet(target, at_step, first, finest, workers)

    def at_quality(self, decoder: DecodeFile) -> bytes:
        settings, source, workers = self._settings, self._source, self._workers
        if self._goes_beyond_planes and settings.quality > HIGH_QUALITY:
            qstep = high_qstep(settings.quality, self._qstep_at(HIGH_QUALITY))
            return self._by_exact_coder(qstep, workers)
        qstep, quiet = self._qstep_at(settings.quality), replace(workers, progress=None)
        coded = self._tiled.encode(qstep, workers, keeps_search=False)  # few need a second step
        if isinstance(coded.header.coding, Fractal):
            coded = gradients.best_of_steps(
                coded,
                qstep,
                self._at_lower_qualities(quiet),
                lambda file: squared_error(source.base_image, decoder(file)),
            )
        data = self._finish(coded)
        # A fractal file must take `iterations`, and the exact coder is slower both ways.
        is_hurried = settings.effort == 1 or settings.decodes_fast
        if settings.mode == "hybrid" and settings.has_maps and not is_hurried:
            return graphics.exact_if_smaller(data, source, settings.effort, self._kernels, quiet)
        return data

    def _at_lower_qualities(self, workers: Workers) -> Iterator[CodedBase]:
        for quality in reversed(
            range(0, math.ceil(self._settings.quality), gradients.QUALITY_STRIDE)
        ):
            yield self._tiled.encode(self._qstep_at(quality), workers, keeps_search=True)

    def _qstep_at(self, quality: float) -> int:
        usual = qstep_for(quality, self._settings.has_residual, self._settings.is_visual)
        return max(raised(usual, self._aq_offset), self._finest)

    def _by_exact_coder(self, qstep: int, workers: Workers) -> bytes:
        return exact.encode_like(qstep, self._source, self._settings.effort, self._kernels, workers)


def tile_encoder(settings: QuadtreeSettings) -> TileEncoder[Any]:
    if settings.mode == "hybrid":
        return HybridEncoder(
            settings.effort, settings.has_maps, settings.is_visual, settings.decodes_fast
        )
    if settings.has_residual:
        return FractalEncoder(settings.effort, settings.has_maps, settings.is_visual)
    return MapsAloneEncoder(settings.effort)
