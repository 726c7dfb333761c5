"""quadtree.md, "`hybrid` mode: samples": prediction, chroma from luma and residual put together."""

from .intra import Edges
from .maps import match_templates, predict_stored, predict_template
from .notation import clamp, sat
from .quadtree import ANGULAR, DC, PLANAR, TEMPLATE
from .residual import read_residuals
from .syntax import read_range

ALPHAS = (2, 4, 6, 9, 12, 16, 22, 30, 42, 60, 90, 140)


def predict(node, plane, candidates):
    r, edges = node.range, Edges(node, plane)
    if r.kind == ANGULAR:
        return edges.angular(r.variant)
    if r.kind in (PLANAR, DC):
        return edges.smooth(dc=r.kind == DC)
    if r.kind == TEMPLATE:
        return predict_template(node, plane, edges, candidates)
    return predict_stored(node, plane, edges)


def stored_cfl(code):
    return (-1) ** code * ALPHAS[code // 2 - 1]


def cfl(node, plane, code):
    if code >= 2:
        return stored_cfl(code)
    luma, chroma = (Edges(node, p).beside().ravel() for p in (node.canvas.planes[0], plane))
    count = len(luma)
    variance = count * (luma @ luma) - luma.sum() ** 2 + 256 * count**2
    covariance = count * (luma @ chroma) - luma.sum() * chroma.sum()
    return clamp((128 * covariance + variance) // (2 * variance), -255, 255)


def read_canvas(canvas):
    luma = canvas.planes[0]
    for _ in range(1 if len(canvas.planes) == 1 else 2):
        for node in canvas.read_tree():
            r, residuals = node.range, read_residuals(node, read_range(node))
            candidates = match_templates(node) if r.kind == TEMPLATE else None
            for m, residual in enumerate(residuals):
                plane = canvas.planes[node.tree + m]
                block = predict(node, plane, candidates)
                if r.cfl[m]:
                    surprise = luma[r.area] - predict(node, luma, candidates)
                    block = sat(block + ((cfl(node, plane, r.cfl[m]) * surprise + 32) >> 6))
                plane[r.area] = sat(block + residual) if r.activity[m] else block
