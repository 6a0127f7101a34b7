"""Safeguarded Anderson acceleration (type II) of a fixed-point map on one flat vector."""

from typing import NamedTuple

import numpy as np

from jhgsr_cli.solvers.jit import kernel
from jhgsr_cli.solvers.vectors import add, copy, dot
from jhgsr_cli.support.arrays import Floats

_STORED, _LAST_NORM = 0, 1  # the slots of `Anderson.notes`


class Anderson(NamedTuple):
    start: Floats  # the point that the map was last applied to
    last_image: Floats
    last_move: Floats
    image_steps: Floats  # (memory, n), a ring buffer; float32, since differences need few digits
    move_steps: Floats
    gram: Floats
    system: Floats  # scratch, (memory + 1, memory)
    notes: Floats


def anderson(size: int, memory: int) -> Anderson:
    vectors, steps = np.zeros((3, size)), np.zeros((2, memory, size), dtype=np.float32)
    return Anderson(
        vectors[0],
        vectors[1],
        vectors[2],
        steps[0],
        steps[1],
        np.zeros((memory, memory)),
        np.zeros((memory + 1, memory)),
        np.zeros(2),
    )


@kernel
def forget(history: Anderson, point: Floats) -> None:
    """Start afresh from `point`, as is needed whenever the map changes."""
    history.notes[_STORED] = 0.0
    copy(point, history.start)


@kernel
def _solve_ridge(gram: Floats, right: Floats, system: Floats) -> None:
    """Overwrite `right` with the solution of its leading, slightly regularised system."""
    size = len(right)
    for i in range(size):
        for j in range(size):
            system[i, j] = gram[i, j]
        system[i, i] = gram[i, i] * (1.0 + 1e-8) + 1e-300
    for i in range(size):
        for j in range(size):
            if j != i:
                factor = system[j, i] / system[i, i]
                right[j] -= factor * right[i]
                for column in range(i, size):
                    system[j, column] -= factor * system[i, column]
    for i in range(size):
        right[i] /= system[i, i]


@kernel
def extrapolate(history: Anderson, point: Floats, metric: Floats) -> None:
    """Given point = map(history.start), overwrite it with the next point to apply the map to.

    `point` consists of len(metric) equal blocks, and distances weight each by its metric. An
    extrapolation that made the move longer is undone.
    """
    move, block = history.start, len(point) // len(metric)
    for b in range(len(metric)):
        part, image, scale = move[b * block :], point[b * block :], np.sqrt(metric[b])
        for i in range(block):
            part[i] = scale * (image[i] - part[i])
    norm, stored = dot(move, move), int(history.notes[_STORED])
    if stored > 1 and not norm <= history.notes[_LAST_NORM]:
        copy(history.last_image, point)
        forget(history, point)
        return
    memory = len(history.gram)
    used, slot = min(stored, memory), (stored - 1) % memory
    image_step, move_step = history.image_steps[slot], history.move_steps[slot]
    for i in range(len(point)):
        image_step[i] = point[i] - history.last_image[i]
        history.last_image[i] = point[i]
    for i in range(len(point)):
        move_step[i] = move[i] - history.last_move[i]
        history.last_move[i] = move[i]
    history.notes[_STORED], history.notes[_LAST_NORM] = stored + 1, norm
    mix = history.system[memory, :used]
    for m in range(used):
        history.gram[slot, m] = history.gram[m, slot] = dot(history.move_steps[m], move_step)
        mix[m] = dot(history.move_steps[m], move)
    _solve_ridge(history.gram, mix, history.system)
    reach = 0.0
    for m in range(used):
        reach += abs(mix[m])
    if reach < 1e4:
        for m in range(used):
            add(-mix[m], history.image_steps[m], point)
    copy(point, history.start)
