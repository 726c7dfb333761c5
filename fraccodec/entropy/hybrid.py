"""The syntax of a range in `hybrid` mode."""

from fraccodec.entropy.coder import ROWS, Coder
from fraccodec.entropy.neighbours import Neighbours, is_angular, kind_class, kind_context
from fraccodec.entropy.residual import code_residual
from fraccodec.format.header import MAX_TILE
from fraccodec.format.partition import Range, put
from fraccodec.format.tables.fixed import BLENDS, CFL_ALPHAS
from fraccodec.format.tile import Account, Kind


def code_hybrid_range(coder: Coder, around: Neighbours, r: Range) -> Range:
    r = code_prediction(coder, around, r)
    r = code_cfls(coder, around, r)
    coder.account(Account.MAPS if r.kind >= Kind.TEMPLATE else Account.INTRA_PREDICTION)
    return code_residual(coder, around, r)


def code_prediction(coder: Coder, around: Neighbours, r: Range) -> Range:
    most = Kind.DOUBLE_SIZE if around.partition.coding.has_maps else Kind.DC
    r = r._replace(kind=coder.unary(kind_context(around), most, r.kind))
    if r.kind >= Kind.BLOCK_COPY:
        return _code_map(coder, around, r)
    if r.kind == Kind.ANGULAR:
        r = r._replace(variant=_code_angle(coder, around, r.variant))
    if r.kind == Kind.TEMPLATE:
        left, above = (n.variant + 1 if n.kind == Kind.TEMPLATE else 0 for n in around.near[:2])
        context = (
            ROWS.blend_by_side[around.chroma][around.size],
            ROWS.blend_by_neighbours[left][above],
        )
        r = r._replace(variant=coder.unary(context, BLENDS - 1, r.variant))
    # Offsets are handed on, so that a map can reuse one from beyond its neighbours.
    neighbour = (
        around.above if around.above.kind >= Kind.BLOCK_COPY or not around.node.x else around.left
    )
    return r._replace(dy=neighbour.dy, dx=neighbour.dx)


def _code_angle(coder: Coder, around: Neighbours, angle: int) -> int:
    chroma, size = around.chroma, around.size
    classes = [n.variant // 4 + 1 if is_angular(n) else 0 for n in around.near]
    context = [rows[i] for rows, i in zip(ROWS.angle_by_neighbour[chroma], classes, strict=True)]
    context += ROWS.angle_by_side[chroma][size], ROWS.angle_by_pair[classes[0]][classes[1]]
    coarse = coder.bit_tree(context, 4, angle >> 2)
    context = [ROWS.fine_by_angle[size][coarse]]
    for rows, n in zip(ROWS.fine_by_neighbour[chroma], around.near, strict=True):
        distance = n.variant - 4 * coarse + 4
        context.append(rows[distance + 1 if is_angular(n) and 0 <= distance < 12 else 0])
    if size == 0:  # the smallest ranges have only even angles
        return 4 * coarse + 2 * coder.bit_tree(context, 1, angle >> 1 & 1)
    return 4 * coarse + coder.bit_tree(context, 2, angle & 3)


def _code_map(coder: Coder, around: Neighbours, r: Range) -> Range:
    """A stored map. Its offset is a neighbour's, or is spelt out."""
    kind, size, source = r.kind - Kind.BLOCK_COPY, around.size, 0
    offsets = [(n.dy, n.dx) for n in around.near[: 2 + around.chroma]]
    if r.kind != Kind.DOUBLE_SIZE:
        row = ROWS.source[around.chroma][kind][kind_class(around.left)][kind_class(around.above)]
        source = offsets.index((r.dy, r.dx)) + 1 if (r.dy, r.dx) in offsets else 0
        source = coder.unary([row], len(offsets), source)

    def code_offset(where: int, offset: int) -> int:
        return coder.signed(ROWS.offset[kind][size][where], ROWS.sign[kind][where], size, offset)

    if source:
        dy, dx = offsets[source - 1]
    else:
        scale = 2 if r.kind == Kind.DOUBLE_SIZE else 1
        dy = code_offset(0, r.dy // scale)
        dx = code_offset(1 + (dy != 0) + (dy <= -r.side), r.dx // scale)
        dy, dx = (min(max(scale * offset, -MAX_TILE), MAX_TILE) for offset in (dy, dx))
    r = r._replace(
        dy=dy, dx=dx, isometry=coder.bit_tree([ROWS.isometry[kind][source > 0]], 3, r.isometry)
    )
    if r.kind == Kind.BLOCK_COPY:
        return r
    negative = coder.flag([ROWS.contrast[kind][size][0]], 15, r.contrast < 0)
    magnitude = 1 + coder.unary([ROWS.contrast[kind][size][negative]], 4, abs(r.contrast) - 1)
    return r._replace(contrast=-magnitude if negative else magnitude)


def code_cfls(coder: Coder, around: Neighbours, r: Range) -> Range:
    for component in range(2 * around.chroma):
        r = r._replace(cfl=put(r.cfl, component, code_cfl(coder, around, r, component)))
    return r


def code_cfl(coder: Coder, around: Neighbours, r: Range, component: int) -> int:
    left, above, first = ROWS.cfl_by_neighbour[component]
    context = (
        ROWS.cfl_by_kind[component][r.kind][around.size],
        left[around.left.cfl[component]],
        above[around.above.cfl[component]],
        first[r.cfl[0] if component else 0],
    )
    cfl = r.cfl[component]
    index = coder.unary(context, len(CFL_ALPHAS) // 2, cfl if cfl < 2 else cfl // 2 + 1)
    return index if index < 2 else 2 * index - 2 + coder.flag(context, 15, cfl & 1)
