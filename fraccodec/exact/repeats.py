"""Pixels that repeat an earlier one: flat areas, a same-size map, and familiar neighbourhoods."""

from fraccodec.exact.canvas import ROWS, Canvas, Colour, HashEntry, MatchState, Origin, hashed


def is_plain(canvas: Canvas, at: int, match: MatchState) -> bool:
    """Whether the nearest pixels are all alike, and the map suggests nothing else."""
    up, colours = canvas.stride, canvas.colours
    others = [up, up + 1, up - 1, 2, 2 * up, match.distance if match.streak else 1]
    return all(colours[at - back] == colours[at - 1] for back in others)


def code_flat(canvas: Canvas, at: int, match: MatchState, colour: Colour) -> bool:
    """Whether a plain area goes on."""
    up, colours, matches = canvas.stride, canvas.colours, canvas.matches
    west = colours[at - 1]
    row = ROWS.flat[matches[at - 1].origin][matches[at - up].origin][matches[at - up + 1].origin]
    is_wide = colours[at - up + 3] == colours[at - 3] == colours[at - 3 * up] == west
    lane = 4 * _streak_class(match.streak) + 2 * (colours[at - up + 2] == west) + is_wide
    return canvas.repeat_flag([row], lane, colour == west)


def hash_entries(canvas: Canvas, at: int) -> list[HashEntry]:
    """What last followed the twelve, four and two nearest pixels."""
    up = canvas.stride
    farther = 2, 2 * up, up + 2, up - 2, 2 * up + 1, 2 * up - 1, 3, 3 * up
    key, entries = 0, []
    for table, backs in (2, (1, up)), (1, (up + 1, up - 1)), (0, farther):
        key = hashed(key, *(canvas.colours[at - back] for back in backs))
        entries.append(canvas.look_up(table, key))
    return entries[::-1]


def code_candidates(
    canvas: Canvas,
    at: int,
    match: MatchState,
    refused: bool,
    entries: list[HashEntry],
    colour: Colour,
) -> tuple[Origin, Colour]:
    """Try each distinct colour that the sources suggest, but not a `refused` western one."""
    up, colours = canvas.stride, canvas.colours
    w, n, nw, ne = (colours[at - back] for back in (1, up, up + 1, up - 1))
    places = [at - match.distance if match.streak else 0, *(entry.place for entry in entries)]
    sources: dict[Colour, int] = {}  # a bit for each that suggests the colour
    for source, place in enumerate([*places, at - 1, at - up, at - up + 1]):
        if place and not (refused and colours[place] == w):
            sources[colours[place]] = sources.get(colours[place], 0) | 1 << source
    likenesses = w == n, w == nw, n == nw, n == ne, w == colours[at - 2], n == colours[at - 2 * up]
    shape, left = sum(alike << i for i, alike in enumerate(likenesses)), sum(sources.values())
    origins = ROWS.origins
    for back in 1, up, up - 1, up + 1:
        origins = origins[canvas.matches[at - back].origin]
    records = [_streak_class(match.streak >> 1), *(entry.hits for entry in entries)]
    for rank, (candidate, agreeing) in enumerate(sources.items(), refused):
        left -= agreeing
        trust = ROWS.trust
        for source, record in enumerate(records):
            trust = trust[record if agreeing >> source & 1 else 0]
        context = [
            ROWS.agreement[agreeing], trust, origins[agreeing < 16],
            ROWS.shape[shape][agreeing >> 4], ROWS.support[left & 15][agreeing & 15],
        ]  # fmt: skip
        if canvas.repeat_flag(context, rank, colour == candidate):
            return Origin.LATER_CANDIDATE if rank else Origin.FIRST_CANDIDATE, candidate
    return Origin.PREDICTED, colour


def _streak_class(streak: int) -> int:
    return (streak > 0) + (streak > 4) + (streak > 24)
