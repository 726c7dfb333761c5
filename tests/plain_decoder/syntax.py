"""quadtree.md, "`hybrid` mode: syntax", up to the levels."""

from .notation import clamp
from .quadtree import ANGULAR, BLOCK_COPY, DOUBLE_SIZE, TEMPLATE


def read_angle(node):
    model, chroma, size = node.model, node.chroma, node.size
    leans = [
        other.variant if other.side and other.kind == ANGULAR else None
        for other in (node.left, node.above, node.luma)
    ]
    c = [0 if variant is None else variant // 4 + 1 for variant in leans]
    context = [model.angle_by_side[chroma][size], model.angle_by_pair[c[0]][c[1]]]
    context += [model.angle_by_neighbour[chroma][i][c[i]] for i in range(3)]
    a = node.stream.bit_tree(context, 4)
    f = [0 if variant is None else variant - 4 * a + 5 for variant in leans]
    context = [model.fine_by_angle[size][a]]
    context += [
        model.fine_by_neighbour[chroma][i][f[i] if 1 <= f[i] <= 12 else 0] for i in range(3)
    ]
    return 4 * a + (
        node.stream.bit_tree(context, 2) if size else 2 * node.stream.bit_tree(context, 1)
    )


def read_blend(node):
    left, above = (r.variant + 1 if r.kind == TEMPLATE else 0 for r in (node.left, node.above))
    context = [
        node.model.blend_by_side[node.chroma][node.size],
        node.model.blend_by_neighbours[left][above],
    ]
    return node.stream.unary(context, 2)


def read_map(node):
    stream, model, size, r = node.stream, node.model, node.size, node.range
    k, source = r.kind - BLOCK_COPY, 0

    def signed(w):
        v = stream.magnitude([model.offset[k][size][w]])
        return -v if v and stream.flag([model.sign[k][w]], size) else v

    if r.kind != DOUBLE_SIZE:
        row = model.source[node.chroma][k][node.left.kind_class][node.above.kind_class]
        source = stream.unary([row], 2 + node.chroma)
    if source:
        other = (node.left, node.above, node.luma)[source - 1]
        r.dy, r.dx = other.dy, other.dx
    else:
        a = signed(0)
        b = signed(1 + (a != 0) + (a <= -r.side))
        s = 2 if r.kind == DOUBLE_SIZE else 1
        r.dy, r.dx = clamp(s * a, -1024, 1024), clamp(s * b, -1024, 1024)
    r.isometry = stream.bit_tree([model.isometry[k][source > 0]], 3)
    if r.kind != BLOCK_COPY:
        negative = stream.flag([model.contrast[k][size][0]], 15)
        r.contrast = (-1) ** negative * (1 + stream.unary([model.contrast[k][size][negative]], 4))
    node.canvas.met |= {("source", source), ("hybrid isometry", r.isometry)}


def read_cfl(node, m):
    r, by_neighbour = node.range, node.model.cfl_by_neighbour[m]
    context = [
        node.model.cfl_by_kind[m][r.kind][node.size],
        by_neighbour[0][node.left.cfl[m]],
        by_neighbour[1][node.above.cfl[m]],
        by_neighbour[2][m * r.cfl[0]],
    ]
    v = node.stream.unary(context, 13)
    node.canvas.met.add(("cfl", ("none", "fitted", "stored")[min(v, 2)]))
    return v if v < 2 else 2 * v - 2 + node.stream.flag(context, 15)


def read_coded(node, m, first_coded):
    model, size, r, p = node.model, node.size, node.range, node.tree + m
    context = [
        model.coded_by_activity[p][size][node.left.activity[m]][node.above.activity[m]],
        model.coded_by_kind[p][size][r.kind][node.coarse],
        model.coded_by_other[p][node.luma.activity[0]][2 * first_coded + (r.cfl[m] > 0)],
    ]
    return node.stream.flag(context, 0)


def direction(r):
    return (r.variant + 4) // 8 % 8 if r.kind == ANGULAR else 7 + r.kind


def read_transform(node):
    left, above = (r.transform + 1 if any(r.activity) else 0 for r in (node.left, node.above))
    context = [
        node.model.transform_by_kind[node.chroma][node.size][direction(node.range)],
        node.model.transform_by_neighbours[node.chroma][left][above],
    ]
    return node.stream.unary(context, 4)


def read_range(node):
    """Fill in the node's range, and give `coded` for each component."""
    r, met = node.range, node.canvas.met
    r.kind = node.stream.unary(node.kind_context(), 6 if node.canvas.header.has_maps else 2)
    met.add((f"tree {node.tree} kind", r.kind))
    if r.kind == ANGULAR:
        r.variant = read_angle(node)
        met.add(("angle", r.variant))
    elif r.kind == TEMPLATE:
        r.variant = read_blend(node)
    if r.kind >= BLOCK_COPY:
        read_map(node)
    else:
        other = node.above if node.above.kind >= BLOCK_COPY or r.x == 0 else node.left
        r.dy, r.dx = other.dy, other.dx
    return read_up_to_levels(node)


def read_up_to_levels(node):
    """Read `cfl` and `transform`, and give `coded` for each component."""
    r, met = node.range, node.canvas.met
    if node.tree:
        for m in range(2):
            r.cfl[m] = read_cfl(node, m)
    coded = [read_coded(node, 0, 0)]
    if node.tree:
        coded.append(read_coded(node, 1, coded[0]))
    if any(coded):
        r.transform = read_transform(node)
        met.add(("transform", r.transform))
    return coded
