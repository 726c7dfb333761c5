"""A group's pixels in order: each is skipped, a repeat, or predicted."""

import numpy as np

from fraccodec.entropy.coder import Coder, Reader, Writer
from fraccodec.exact.canvas import (
    ROWS,
    Canvas,
    Colour,
    Group,
    MatchState,
    Origin,
    hashed,
    sample_of,
)
from fraccodec.exact.repeats import code_candidates, code_flat, hash_entries, is_plain
from fraccodec.exact.residuals import code_sample
from fraccodec.format.arrays import Int32, Int64
from fraccodec.format.tables.exact import BORDER, NEIGHBOURHOODS, SAMPLE_BITS, STRETCH

_LONGEST_STREAK = 255


def write_group(group: Group, model: Int32) -> bytes:
    writer = Writer(model.tolist(), 0)
    colours = sum(
        plane.astype(np.int64) << SAMPLE_BITS * i for i, plane in enumerate(group.samples)
    )
    _code_group(writer, group, np.asarray(colours), model)
    return writer.finish()


def read_group(stream: bytes, group: Group, model: Int32) -> None:
    colours = np.zeros(group.skipped.shape, np.int64)
    _code_group(Reader(model.tolist(), 0, memoryview(stream)), group, colours, model)
    for index, plane in enumerate(group.samples):
        plane[:] = colours >> SAMPLE_BITS * index & (1 << SAMPLE_BITS) - 1


def _code_group(coder: Coder, group: Group, colours: Int64, model: Int32) -> None:
    canvas, width = Canvas(group, coder), colours.shape[1]
    up, known = canvas.stride, canvas.colours
    for y, skipped in enumerate(group.skipped.tolist()):
        start = canvas.place(y, 0)
        for at in range(start - BORDER, start):
            canvas.set_pixel(at, known[start - up])
        for x, colour in enumerate(colours[y].tolist()):
            if skipped[x]:
                colour = known[start + x - (up - 1 if y and (not x or skipped[x - 1]) else 1)]
            else:
                colour = _code_pixel(canvas, y, x, colour)
            canvas.set_pixel(start + x, colour)
            if x % STRETCH == STRETCH - 1 or x == width - 1:
                for fit in canvas.fits:
                    fit.absorb(x)
        colours[y] = known[start : start + width]
        for at in range(start + width, start + width + BORDER):
            canvas.set_pixel(at, known[at - 1])
        for at in range(0 if y else BORDER * up):
            canvas.set_pixel(at, known[BORDER * up + at % up])
    model[:] = coder.model


def _code_pixel(canvas: Canvas, y: int, x: int, colour: Colour) -> Colour:
    at, colours, matches = canvas.place(y, x), canvas.colours, canvas.matches
    # The map goes on from the neighbour where it has been right for longer.
    match = max(matches[at - canvas.stride], matches[at - 1], key=lambda each: each.streak)
    plain = is_plain(canvas, at, match)
    if plain and code_flat(canvas, at, match, colour):
        matches[at] = match._replace(origin=Origin.FIRST_CANDIDATE)
        return colours[at - 1]
    if not canvas.group.has_repeats:
        matches[at] = MatchState(origin=Origin.PREDICTED)
        return _code_predicted(canvas, y, x, colour)
    entries = hash_entries(canvas, at)
    if not match.streak and entries[0].place:
        match = MatchState(at - entries[0].place, 1)
    origin, colour = code_candidates(canvas, at, match, plain, entries, colour)
    if origin == Origin.PREDICTED:
        colour = _code_predicted(canvas, y, x, colour)
    for entry in entries:
        entry.update(at, entry.place > 0 and colours[entry.place] == colour)
    goes_on = match.streak and colours[at - match.distance] == colour
    streak = min(match.streak + 1, _LONGEST_STREAK) if goes_on else 0
    matches[at] = MatchState(match.distance, streak, origin)
    return colour


def _code_predicted(canvas: Canvas, y: int, x: int, wanted: Colour) -> Colour:
    """After the first sample, the last colour that began alike is a candidate."""
    at, colour = canvas.place(y, x), 0
    lane = 3 * canvas.matches[at - 1].origin + canvas.matches[at - canvas.stride].origin
    for plane in range(canvas.planes):
        sample, is_known = sample_of(wanted, plane), False
        if plane and canvas.group.has_repeats:
            entry = canvas.look_up(NEIGHBOURHOODS + plane - 1, hashed(0, colour))
            if entry.place:
                candidate = sample_of(canvas.colours[entry.place], plane)
                row = ROWS.recall[plane - 1][entry.hits]
                if is_known := canvas.repeat_flag([row], lane, sample == candidate):
                    sample = candidate
            entry.update(at, is_known)
        sample = code_sample(canvas, plane, y, x, sample_of(colour, 0), sample, is_known)
        colour |= sample << SAMPLE_BITS * plane
    return colour
