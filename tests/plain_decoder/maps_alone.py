"""quadtree.md, "Maps alone"."""

from .notation import clamp, grade, require
from .quadtree import DC, DOUBLE_SIZE
from .sweeps import Map, attractor


def read_map(node):
    canvas, stream, model, size, r = node.canvas, node.stream, node.model, node.size, node.range
    n, spacing = r.side, canvas.header.spacing
    near = stream.flag([model.near_flag[size]], 0)
    if near:
        down = stream.bit_tree([model.near_down[size]], 4) - 8
        across = stream.bit_tree([model.near_across[size][min(abs(down), 2)]], 4) - 8
        r.dy, r.dx = 2 * down - n // 2, 2 * across - n // 2
        place = 1 + min(max(abs(down), abs(across)), 2)
    else:
        r.dy = spacing * stream.uniform((canvas.height - 2 * n) // spacing + 1) - r.y
        r.dx = spacing * stream.uniform((canvas.width - 2 * n) // spacing + 1) - r.x
        place = 0
    r.isometry = stream.bit_tree([model.maps_alone_isometry[place]], 3)
    context = [model.maps_alone_contrast[size][near][r.isometry > 0]]
    r.contrast = 1 + stream.unary(context, 9)
    if stream.flag(context, 15):
        r.contrast = -r.contrast
    require(canvas.holds(r.y + r.dy, r.x + r.dx, 2 * n), "a domain is outside the canvas")
    canvas.met |= {("near", bool(near)), ("maps alone isometry", r.isometry)}


def mean_step(r, qstep):
    return max(2 * qstep // r.side, 16)


def read_mean(node):
    model, chroma, size, r = node.model, node.chroma, node.size, node.range
    y, x, qstep = r.y, r.x, node.canvas.header.qstep
    u, along = mean_step(r, qstep), range(0, r.side, 4)

    def value(y, x):
        other = node.ranges[y, x]
        return min(other.mean * mean_step(other, qstep), 65280)

    edges = []
    if x:
        edges.append(sum(value(y + i, x - 1) for i in along) >> size)
    if y:
        edges.append(sum(value(y - 1, x + i) for i in along) >> size)
    left, above = (edges[0], edges[-1]) if edges else (32768, 32768)
    corner = value(y - 1, x - 1) if x and y else left
    expected = (clamp(3 * (left + above) - 2 * corner, 0, 261120) + 2 * u) // (4 * u)
    spread = grade((abs(left - corner) + abs(above - corner) + abs(left - above)) // u, 11)
    trend = 3 + clamp((left + above - 2 * corner + u) // (2 * u), -3, 3)
    context = [
        model.mean_by_spread[chroma][size][spread],
        model.mean_by_kind[chroma][size][r.kind == DOUBLE_SIZE][node.coarse],
        model.mean_by_activity[chroma][size][node.around(0)],
    ]
    change = node.stream.magnitude(context)
    r.activity[0] = grade(change, 7)
    if change and node.stream.flag([model.mean_sign[chroma][size][trend]], 0):
        change = -change
    r.mean = clamp(expected + change, 0, 65280 // u + 1)


def read_canvas(canvas, sweeps):
    for plane in canvas.planes:
        maps = []
        for node in canvas.read_tree():
            r = node.range
            r.kind = DOUBLE_SIZE if node.stream.unary(node.kind_context(), 1) else DC
            if r.kind == DOUBLE_SIZE:
                read_map(node)
            read_mean(node)
            mean = min((r.mean * mean_step(r, canvas.header.qstep) + 8) >> 4, 4080)
            domain = r.y + r.dy, r.x + r.dx
            maps.append(Map(r.y, r.x, r.side, *domain, r.isometry, 2 * r.contrast, mean))
        plane[:] = attractor(maps, canvas.height, canvas.width, sweeps)
