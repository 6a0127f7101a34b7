"""Telling the column that says whose each row is, by what it does: its values repeat, and they
explain the nodes' means. The runs of a recording show in the same way."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from jhgsr_cli.observations.margins import normal_scores
from jhgsr_cli.observations.metadata import REPEATING, Hint, RowMetadata, codes_of
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.observations.time_axis import Clocks, named_clocks, possible_clocks, share_apart
from jhgsr_cli.support.arrays import TINY, Floats, Ints, Texts

_EXPLAINED = 0.1  # of the median node's variance
_CHANCE = 1e-4  # that a column passes a test although it has no bearing on the means
_ROWS_EACH = 3  # for which an identifier is the subject even if it explains nothing
# Subjects whose rows are interleaved must be this many, or they could be the days of the week.
_LEAST_INTERLEAVED = 10
_EVEN = 0.6  # a coefficient of variation of the rows for each value; rounded measurements have more
_WINDOW = 10  # rows on each side of a boundary
_MOST_NODES = 50  # whose means are looked at


class Suspect(NamedTuple):
    """A column that may say whose each row is."""

    name: str
    explained: float  # the share of the median node's variance, or 0 if chance would give it
    certain: bool  # if not, it may as well be a covariate


def _means(scores: Floats, codes: Ints) -> Floats:
    sums = np.array([np.bincount(codes, column) for column in scores.T]).T
    return np.asarray(sums / np.bincount(codes)[:, None])


def _is_beyond_chance(ratios: Floats, freedom: float) -> bool:
    """Test each node's ratio of two variances. The nodes may be correlated, so the median one must
    pass by itself."""
    return bool(np.median(ratios) > chdtri(max(freedom, 1), _CHANCE) / max(freedom, 1))


def _explained(scores: Floats, codes: Ints) -> float:
    """Return the share of the median node's variance that the values explain as mere labels.

    A measurement also explains other nodes, but through a smooth curve. So only the second
    differences of the means, from each value to the next, are taken for the labels' effect.
    """
    sizes, means = np.bincount(codes), _means(scores, codes)
    within = ((scores - means[codes]) ** 2).sum(axis=0) / (len(codes) - len(sizes)) + TINY**0.5
    squared_weights = [1, 4, 1] if len(sizes) > 2 else [1, 1]
    noise = np.convolve(1 / sizes, squared_weights, "valid")[:, None]
    ratios = (np.diff(means, len(squared_weights) - 1, axis=0) ** 2 / noise).mean(axis=0) / within
    between = max(0.0, np.median(ratios) - 1) / (sum(squared_weights) / noise).mean()
    share = float(between / (1 + between))
    return share if share > _EXPLAINED and _is_beyond_chance(ratios, len(noise) / 2) else 0.0


def _jumps(scores: Floats, codes: Ints, subjects: Ints) -> bool:
    """Tell whether the nodes change more where the value does than between any other two rows.
    Without that, any stretches of a slow series would seem to have means of their own."""
    width = int(np.clip(np.median(np.bincount(codes)) // 4, 1, _WINDOW))
    sums = np.cumsum(np.pad(scores, ((1, 0), (0, 0))), axis=0)
    middles = np.arange(width, len(codes) - width + 1)
    squares = (sums[middles + width] - 2 * sums[middles] + sums[middles - width]) ** 2
    inside = codes[middles - width] == codes[middles + width - 1]
    across = (codes[middles - 1] != codes[middles]) & (subjects[middles - 1] == subjects[middles])
    if not (inside.any() and across.any()):
        return False
    ratios = squares[across].mean(axis=0) / (squares[inside].mean(axis=0) + TINY**0.5)
    return _is_beyond_chance(ratios, across.sum() * np.sqrt(scores.shape[1]))


def _is_even(codes: Ints) -> bool:
    sizes = np.bincount(codes)
    return bool(sizes.std() < _EVEN * sizes.mean())


def _is_in_blocks(codes: Ints) -> bool:
    return bool(np.count_nonzero(np.diff(codes)) == codes.max())


def _columns(
    rows: Floats, nodes: tuple[str, ...], metadata: RowMetadata
) -> Iterator[tuple[str, Ints]]:
    """Yield the columns that could be a subject's, with their values numbered in order.

    A node could be one only if it holds whole numbers. Two of those always explain the means
    through a straight line, so it needs three.
    """
    design, has_subject = metadata.design, metadata.design.subject is not None
    for name in design.others:
        cells, hint = metadata.labels[name], design.hints.get(name)
        is_time = hint == Hint.TIME or (hint == Hint.COUNTER and has_subject)
        if all(cells) and not is_time and name not in metadata.dates:
            try:
                codes = codes_of(cells.astype(float))
            except ValueError:
                codes = codes_of(cells)
            yield name, codes
    for place in np.flatnonzero((rows % 1 == 0).all(axis=0) & (not has_subject)):
        codes = codes_of(rows[:, place])
        if codes.max() > 1 and (_is_in_blocks(codes) or _is_even(codes)):
            yield nodes[place], codes


def suspects(data: Moments) -> Iterator[Suspect]:
    """Yield the columns that may be the subject or, if that is known, number its runs."""
    if (rows := data.rows) is None or (metadata := data.metadata) is None:
        return
    if not (columns := list(_columns(rows, data.nodes, metadata))):
        return
    design, subjects = metadata.design, metadata.subjects
    seen = np.arange(len(data.nodes))[:: -(-len(data.nodes) // _MOST_NODES) or 1]
    scores = np.nan_to_num(normal_scores(rows[:, seen]))
    scores -= _means(scores, subjects)[subjects]
    clocks = Clocks()  # which take long to read, and only help to find a subject
    if design.subject is None:
        clocks = named_clocks(metadata, data.source) or possible_clocks(metadata)
    for name, values in columns:
        codes = codes_of(subjects, values)
        count, in_blocks = codes.max() + 1, _is_in_blocks(codes)
        others = scores[:, [data.nodes[n] != name for n in seen]]
        if not (subjects.max() + 1 < count <= REPEATING * len(codes) and others.size):
            continue
        explained = _explained(others, codes)
        if explained and in_blocks and not _jumps(others, codes, subjects):
            explained = 0.0
        repeats = _ROWS_EACH * count <= len(codes)
        is_named = repeats and design.hints.get(name) == Hint.IDENTIFIER
        if design.subject is not None:
            if in_blocks and (explained or is_named):
                yield Suspect(name, explained, True)
            continue
        # Rows that share their times must belong to different series.
        rest = {key: times for key, times in clocks.items() if key != name}
        has_ties = bool(rest) and share_apart(subjects, rest) <= REPEATING
        parts_ties = repeats and has_ties and share_apart(codes, rest) == 1
        if is_named or parts_ties or (explained and (in_blocks or count >= _LEAST_INTERLEAVED)):
            yield Suspect(name, explained, True)
        elif explained and name not in data.nodes:
            yield Suspect(name, explained, False)


def with_subject(data: Moments, name: str) -> Moments:
    """Take a column for the subject or, if there is one, for its runs. If the column was a node,
    it is one no longer. Data without such a column stay as they are."""
    if data.rows is None or (metadata := data.metadata) is None:
        return data
    labels: Mapping[str, Texts] = metadata.labels
    if name in data.nodes:
        values = data.rows[:, data.nodes.index(name)]
        labels = {**labels, name: np.array([f"{value:.0f}" for value in values], dtype=object)}
        data = data.on_nodes([n for n, node in enumerate(data.nodes) if node != name])
    if name not in labels or data.rows is None:
        return data
    design = metadata.design._replace(others=tuple(n for n in metadata.design.others if n != name))
    if design.subject is None:
        design, subjects = design._replace(subject=name), codes_of(labels[name])
    else:
        design, subjects = design._replace(run=name), metadata.subjects
    known = replace(metadata, design=design, subjects=subjects, labels=labels)
    order = np.argsort(known.series, kind="stable")
    same = (np.diff(known.series[order]) == 0) & (np.diff(metadata.stretches[order]) == 0)
    return replace(data, rows=data.rows[order], metadata=known.of_rows(order, np.r_[False, same]))
