"""adaptive.md, "`hybrid` mode: samples": prediction, slope and residual put together."""

from .border import Border
from .maps import find_implied, predict_implied, predict_stored
from .notation import clamp, sat
from .quadtree import ANGLED, FLAT, IMPLIED, PLANAR
from .residual import read_residuals
from .syntax import read_range

SLOPES = (2, 4, 6, 9, 12, 16, 22, 30, 42, 60, 90, 140)


def predict(node, plane, candidates):
    r, border = node.range, Border(node, plane)
    if r.kind == ANGLED:
        return border.angled(r.variant)
    if r.kind in (PLANAR, FLAT):
        return border.smooth(flat=r.kind == FLAT)
    if r.kind == IMPLIED:
        return predict_implied(node, plane, border, candidates)
    return predict_stored(node, plane, border)


def slope(node, plane, code):
    if code >= 2:
        return (-1) ** code * SLOPES[code // 2 - 1]
    luma, chroma = (Border(node, p).rim().ravel() for p in (node.canvas.planes[0], plane))
    count = len(luma)
    variance = count * (luma @ luma) - luma.sum() ** 2 + 256 * count**2
    covariance = count * (luma @ chroma) - luma.sum() * chroma.sum()
    return clamp((128 * covariance + variance) // (2 * variance), -255, 255)


def read_canvas(canvas):
    luma = canvas.planes[0]
    for _ in range(1 if len(canvas.planes) == 1 else 2):
        for node in canvas.read_layer():
            r, residuals = node.range, read_residuals(node, read_range(node))
            candidates = find_implied(node) if r.kind == IMPLIED else None
            for m, residual in enumerate(residuals):
                plane = canvas.planes[node.layer + m]
                block = predict(node, plane, candidates)
                if r.slope[m]:
                    surprise = luma[r.area] - predict(node, luma, candidates)
                    block = sat(block + ((slope(node, plane, r.slope[m]) * surprise + 32) >> 6))
                plane[r.area] = sat(block + residual) if r.busy[m] else block
