"""A study's subjects and covariates: whether they can be used, and the moments without them."""

import shlex
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from jhgsr_cli.observations.covariates import CATEGORIES
from jhgsr_cli.observations.imputation import impute
from jhgsr_cli.observations.metadata import RowMetadata
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.wording import some_of

_REPEATING = 0.75  # values for each row
_LEAST_LEFT = 3  # samples
_NOTHING_LEFT = 1e-12  # of a node's variance
_MOST_DUMMY_CELLS = 5 * 10**7  # rows times the levels of all factors but the largest


def _check_column(name: str, is_subject: bool, inputs: Sequence[tuple[str, RowMetadata]]) -> int:
    """Refuse a subject or covariate column that cannot be adjusted for. Returns the most categories
    that it has in any graph."""
    columns, role = [c.labels[name] for _, c in inputs], "subject" if is_subject else "covariate"
    where = f"{inputs[0][0]}: " * (len(inputs) == 1) + f"the {role} column {name!r}"
    counts = [len(set(cells)) for cells in columns]
    if max(counts) == 1:
        if len({cells[0] for cells in columns}) == 1:
            raise InputError(f"{where} is constant ({columns[0][0]}); leave it out")
        raise InputError(
            f"{where} is confounded with the groups: it has one value in each, and each group's "
            "mean is taken off anyway; leave it out"
        )
    if not is_subject and not any(CATEGORIES in c.covariates[name] for _, c in inputs):
        return 0
    if all(count == len(cells) for count, cells in zip(counts, columns, strict=True)):
        raise InputError(
            f"{where} is different in every row{' of a group' * (len(inputs) > 1)}, so nothing "
            "would be left without its means; leave it out"
        )
    return max(counts)


def _adjusted(data: Moments) -> Moments:
    if data.rows is None or data.metadata is None or not data.metadata.design.required:
        return data
    adjustment, count = data.metadata.adjustment, len(data.rows)
    columns = " and ".join(map(repr, data.metadata.design.required))
    if count - adjustment.degrees_of_freedom < _LEAST_LEFT:
        raise InputError(f"{data.source}: {count} rows are too few to take off {columns}")
    left = adjustment(data.rows)
    for place in np.flatnonzero(
        np.nanvar(left, axis=0) <= _NOTHING_LEFT * np.diag(data.covariance)
    ):
        raise InputError(
            f"{data.source}: nothing is left of the node {data.nodes[place]!r} without {columns}; "
            "leave that node out"
        )
    gaps, share = np.isnan(left), 1 - adjustment.degrees_of_freedom / count
    covariance = impute(left, gaps).covariance if gaps.any() else left.T @ left / count
    samples = (data.samples or count) * share * count / data.row_count
    subsample = (
        f"{data.source}: only {count:,} evenly spread rows of {data.row_count:,} are used, since "
        f"taking off {columns} needs them in memory"
    )
    return replace(
        data,
        covariance=covariance / share,
        samples=max(2, round(samples)),
        row_count=count,
        warnings=(*data.warnings, *[subsample] * (count < data.row_count)),
    )


def with_design(inputs: Sequence[Moments]) -> list[Moments]:
    """Take the subjects and covariates off each covariance, and lower its sample count to match.
    The rows stay as they were read."""
    described = [(data.source, data.metadata) for data in inputs if data.metadata]
    levels = []
    for name in dict.fromkeys(name for _, c in described for name in c.design.required):
        having = [(source, c) for source, c in described if name in c.design.required]
        levels.append((_check_column(name, having[0][1].design.subject == name, having), name))
    for count, name in sorted(levels)[:-1]:
        if count * max(len(c.subjects) for _, c in described) > _MOST_DUMMY_CELLS:
            raise InputError(f"{name!r} has {count:,} categories, too many beside another such")
    return [_adjusted(data) for data in inputs]


def unused_subjects(data: Moments) -> Iterator[str]:
    """Warn of each identifier column that was set aside although its values repeat, as a subject's
    would."""
    if data.metadata and data.metadata.design.subject is None:
        for name in data.metadata.design.identifiers:
            cells = data.metadata.labels[name]
            if 1 < (count := len(set(cells))) <= _REPEATING * len(cells):
                yield (
                    f"{data.source}: {name} has {count:,} values in {len(cells):,} rows, which "
                    "were taken as independent; if it says whose they are, use "
                    f"--subject {shlex.quote(name)}"
                )


def steps_of(metadata: RowMetadata) -> list[str]:
    """Say in words what is taken off the rows, and as what each covariate was read."""
    subject, steps = metadata.design.subject, []
    if subject is not None:
        steps.append(
            f"took off the mean of each of {metadata.subjects.max() + 1:,} subjects ({subject})"
        )
    for name, terms in metadata.covariates.items():
        kinds = ", ".join(terms)
        count = f"{len(set(metadata.labels[name])):,} " * (kinds == CATEGORIES)
        steps.append(f"adjusted for {name} (its {count}{kinds})")
    return steps


def lone_categories(data: Moments) -> Iterator[str]:
    """Warn of categories that only one row has. Adjusting for one loses that row, and it is often a
    slip in typing."""
    if data.metadata:
        for name in data.metadata.design.adjust:
            cells = data.metadata.labels[name]
            lone = [repr(cell) for cell, count in Counter(cells).items() if count == 1]
            if lone and CATEGORIES in data.metadata.covariates[name]:
                some = some_of(lone, 3)
                yield f"{data.source}: in {name}, one row alone has {some}, and is lost"
