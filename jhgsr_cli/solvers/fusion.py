"""The prox of the all-pairs fused penalty, for every matrix entry at once.

Arrays are (K, entries). The prox keeps the order of an entry's K values, and in that order the
penalty is linear: so sort, shift, pool the values that have crossed, and undo the sort. No step
branches on a value, so each works on `_WIDTH` entries at a time.
"""

from typing import NamedTuple

import numpy as np

from jhgsr_cli.solvers.jit import kernel, small_kernel
from jhgsr_cli.solvers.lanes import aligned, if_less, load, store
from jhgsr_cli.solvers.vectors import copy
from jhgsr_cli.support.arrays import Floats, Ints

_WIDTH = 32


class Fusion(NamedTuple):
    network: Ints  # (comparisons, 2): the rows to put in order, one pair after another
    excess: Floats  # how far out of order each comparison found its pair
    rows: Floats  # (K + 1, _WIDTH): the values at hand, and their strengths
    sums: Floats  # (K + 1, _WIDTH)


def sorting_network(count: int) -> Ints:
    """Batcher's merge exchange, of O(K log² K) comparisons (Knuth, algorithm 5.2.2 M)."""
    network: list[tuple[int, int]] = []
    bits = [1 << n for n in reversed(range((count - 1).bit_length()))]
    for bit in bits:
        passes = [(bit, 0), *((higher - bit, bit) for higher in bits if higher > bit)]
        for distance, wanted in passes:
            network += [(i, i + distance) for i in range(count - distance) if i & bit == wanted]
    return np.array(network, dtype=np.intp).reshape(-1, 2)


def fusion_scratch(count: int) -> Fusion:
    network = sorting_network(count)
    return Fusion(network, aligned(len(network), _WIDTH), *aligned(2, count + 1, _WIDTH))


@small_kernel
def _exchange(scratch: Fusion, undo: bool) -> None:
    """Sort the rows; or `undo` the last sort, on whatever they hold by now."""
    network, excess, rows, _ = scratch
    for step in range(len(network)):
        n = len(network) - 1 - step if undo else step
        first, second = network[n, 0], network[n, 1]
        a, b = load(rows, first, 0, _WIDTH), load(rows, second, 0, _WIDTH)
        if not undo:
            store(excess, n, 0, a - b)
        swapped = load(excess, n, 0, _WIDTH)
        store(rows, first, 0, if_less(0.0, swapped, b, a))
        store(rows, second, 0, if_less(0.0, swapped, a, b))


@small_kernel
def _shift_and_pool(rows: Floats, sums: Floats) -> None:
    """Isotonic regression of the shifted rows: the k-th becomes the max over a ≤ k of the min over
    b ≥ k of the mean of a..b."""
    count, pull = len(rows) - 1, load(rows, len(rows) - 1, 0, _WIDTH)
    for k in range(count):
        shifted = load(rows, k, 0, _WIDTH) - (2 * k + 1 - count) * pull
        store(sums, k + 1, 0, load(sums, k, 0, _WIDTH) + shifted)
    for a in range(count):
        before = load(sums, a, 0, _WIDTH)
        least = (load(sums, count, 0, _WIDTH) - before) * (1.0 / (count - a))
        for b in range(count - 1, a - 1, -1):
            mean = (load(sums, b + 1, 0, _WIDTH) - before) * (1.0 / (b + 1 - a))
            least = if_less(mean, least, mean, least)
            most = load(rows, b, 0, _WIDTH) if a else least
            store(rows, b, 0, if_less(most, least, least, most))


@kernel
def fused_prox(values: Floats, strength: Floats, scratch: Fusion) -> None:
    """In place, per entry e: argmin ½‖x − values‖² + strength_e Σ_{k<l} |x_k − x_l|. Exact."""
    count, rows = len(values), scratch.rows
    for start in range(0, len(strength), _WIDTH):
        part = slice(start, start + _WIDTH)
        for k in range(count):
            copy(values[k, part], rows[k])
        copy(strength[part], rows[count])
        _exchange(scratch, False)
        _shift_and_pool(rows, scratch.sums)
        _exchange(scratch, True)
        for k in range(count):
            target = values[k, part]
            copy(rows[k, : len(target)], target)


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
