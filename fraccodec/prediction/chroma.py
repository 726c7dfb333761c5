"""Chroma from luma: chroma adds a multiple, alpha, of the detail that luma has."""

from fraccodec.format.arrays import PEAK, Int64
from fraccodec.format.tables.fixed import CFL_ALPHAS, CFL_BITS, FITTED


def alpha_of(index: int, luma_edges: Int64, own_edges: Int64, side: int) -> int:
    """In 64ths. The fitted alpha is the slope of chroma against luma along the edges."""
    if index != FITTED:
        return int(CFL_ALPHAS[index])
    luma, own = (edges[:, 1 : side + 1].ravel() for edges in (luma_edges, own_edges))
    variance = int(len(luma) * (luma @ luma) - luma.sum() ** 2) + 256 * len(luma) ** 2
    covariance = int(len(luma) * (luma @ own) - luma.sum() * own.sum())
    return min(max(((covariance << CFL_BITS + 1) + variance) // (2 * variance), -255), 255)


def share_of(detail: Int64, alpha: int) -> Int64:
    return alpha * detail + (1 << CFL_BITS - 1) >> CFL_BITS


def add_detail(block: Int64, alpha: int, detail: Int64) -> Int64:
    return (block + share_of(detail, alpha)).clip(0, PEAK)
