"""The syntax of a range's residual: which components have one, its transform, and its levels."""

from fraccodec.entropy.coder import ROWS, Coder, Context
from fraccodec.entropy.levels import Scan, activity_of, code_levels
from fraccodec.entropy.neighbours import Neighbours, direction
from fraccodec.format.partition import Range, put
from fraccodec.format.tables.fixed import IDENTITY
from fraccodec.format.tile import Account


def code_residual(coder: Coder, around: Neighbours, r: Range) -> Range:
    levels = around.partition.levels(around.node)
    for component in range(len(levels)):
        coded = coder.flag(coded_context(around, r, component), 0, r.activity[component] > 0)
        r = r._replace(activity=put(r.activity, component, coded))
    r = r._replace(transform=code_transform(coder, around, r) if any(r.activity) else 0)
    for component, block in enumerate(levels):
        if r.activity[component]:
            code_levels(coder, Scan(around, r, component, levels[0]), block)
            r = r._replace(activity=put(r.activity, component, activity_of(block)))
    coder.account(Account.RESIDUAL)
    return r


def coded_context(around: Neighbours, r: Range, component: int) -> Context:
    p = around.chroma + component
    other = 2 * (component and r.activity[0] > 0) + (r.cfl[component] > 0)
    left, above = around.left.activity[component], around.above.activity[component]
    return (
        ROWS.coded_by_activity[p][around.size][left][above],
        ROWS.coded_by_kind[p][around.size][r.kind][around.coarseness],
        ROWS.coded_by_other[p][around.luma.activity[0]][other],
    )


def code_transform(coder: Coder, around: Neighbours, r: Range) -> int:
    left, above = (n.transform + 1 if any(n.activity) else 0 for n in around.near[:2])
    context = (
        ROWS.transform_by_kind[around.chroma][around.size][direction(r)],
        ROWS.transform_by_neighbours[around.chroma][left][above],
    )
    return coder.unary(context, IDENTITY, r.transform)
