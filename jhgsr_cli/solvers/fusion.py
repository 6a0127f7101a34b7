"""The prox of the all-pairs fused penalty, for every matrix entry at once.

Arrays are (K, entries). Every inner loop runs over entries and has no branch, so it vectorises:
at the K of real use that beats sorting each entry's K values, although it costs O(K²).
"""

import numpy as np

from jhgsr_cli.arrays import Floats
from jhgsr_cli.solvers.jit import kernel

_BLOCK = 512  # entries handled together, so that the scratch rows stay in cache


def fusion_scratch(graphs: int) -> Floats:
    return np.empty((3, graphs + 1, _BLOCK))


@kernel
def _sort_rows(rows: Floats, count: int, width: int) -> None:
    for last in range(1, count):
        for k in range(last, 0, -1):
            low, high = rows[k - 1], rows[k]
            for e in range(width):
                low[e], high[e] = min(low[e], high[e]), max(low[e], high[e])


@kernel
def _pool_violators(sums: Floats, count: int, width: int, out: Floats) -> None:
    """Isotonic regression from running sums: out_k = max over a ≤ k of min over b ≥ k of the
    mean of a..b."""
    smallest = out[count]
    for a in range(count):
        before = sums[a]
        for b in range(count - 1, a - 1, -1):
            through, row, share = sums[b + 1], out[b], 1.0 / (b - a + 1)
            for e in range(width):
                mean = (through[e] - before[e]) * share
                smallest[e] = mean if b == count - 1 else min(smallest[e], mean)
                row[e] = smallest[e] if a == 0 else max(row[e], smallest[e])


@kernel
def fused_prox(values: Floats, strength: Floats, scratch: Floats) -> None:
    """In place, per entry e: argmin ½‖x − values‖² + strength_e Σ_{k<l} |x_k − x_l|. Exact.

    The prox keeps the order of the values, and in that order the penalty is linear.
    """
    count, entries = values.shape
    ordered, sums, pooled = scratch[0], scratch[1], scratch[2]
    for start in range(0, entries, _BLOCK):
        width = min(_BLOCK, entries - start)
        pull = strength[start : start + width]
        for k in range(count):
            row, source = ordered[k], values[k, start : start + width]
            for e in range(width):
                row[e] = source[e]
        _sort_rows(ordered, count, width)
        sums[0, :width] = 0.0
        for k in range(count):
            row, before, through = ordered[k], sums[k], sums[k + 1]
            for e in range(width):
                through[e] = before[e] + row[e] - (2 * k + 1 - count) * pull[e]
        _pool_violators(sums, count, width, pooled)
        result = ordered[count]
        for k in range(count):
            source = values[k, start : start + width]
            for rank in range(count):
                row, answer = ordered[rank], pooled[rank]
                for e in range(width):
                    candidate, kept = answer[e], result[e]
                    result[e] = candidate if source[e] == row[e] else kept
            for e in range(width):
                source[e] = result[e]


@kernel
def uneven_fused_prox(values: Floats, strength: Floats, step: float, flows: Floats) -> None:
    """`fused_prox` with strength step · strength[k, l] for each pair of graphs, by ascent on the
    dual flows."""
    count, entries = values.shape
    for e in range(entries):
        flows[:] = 0.0
        size = 0.0
        for k in range(count):
            size = max(size, abs(values[k, e]))
        for _ in range(1000):
            moved = 0.0
            for k in range(count):
                for other in range(k):
                    wanted = flows[k, other] + 0.5 * (values[k, e] - values[other, e])
                    limit = step * strength[k, other]
                    move = min(limit, max(-limit, wanted)) - flows[k, other]
                    flows[k, other] += move
                    values[k, e] -= move
                    values[other, e] += move
                    moved = max(moved, abs(move))
            if moved <= 1e-11 * size:
                break
