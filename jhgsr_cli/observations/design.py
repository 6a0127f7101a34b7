"""A study's subjects and covariates: whether they can be used, and the moments without them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from jhgsr_cli.observations.covariates import CATEGORIES
from jhgsr_cli.observations.imputation import impute
from jhgsr_cli.observations.metadata import RowMetadata
from jhgsr_cli.observations.moments import Moments
from jhgsr_cli.support.arrays import Texts
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.wording import some_of

_MOST_LISTED = 6  # covariates, in the account of the steps
_LEAST_LEFT = 3  # samples
_NOTHING_LEFT = 1e-12  # of a node's variance
_MOST_DUMMY_CELLS = 5 * 10**7  # rows times the levels of all factors but the largest


def _why_idle(columns: Sequence[Texts]) -> str | None:
    """Say why taking a column off changes nothing in any graph, if that is so."""
    if any(len(set(cells)) > 1 for cells in columns):
        return None
    if len({cells[0] for cells in columns}) == 1:
        return f"is constant ({columns[0][0]})"
    return (
        "is confounded with the groups: it has one value in each, and each group's mean is taken "
        "off anyway"
    )


def _check_column(name: str, inputs: Sequence[tuple[str, RowMetadata]], is_alone: bool) -> int:
    """Refuse a subject or covariate column that cannot be used. Returns the most categories that it
    has in any graph. One that changes nothing is refused only if it `is_alone` or the subject."""
    columns, is_subject = [c.labels[name] for _, c in inputs], inputs[0][1].design.subject == name
    role = "subject" if is_subject else "covariate"
    where = f"{inputs[0][0]}: " * (len(inputs) == 1) + f"the {role} column {name!r}"
    if (is_alone or is_subject) and (why := _why_idle(columns)):
        raise InputError(f"{where} {why}; leave it out")
    if not is_subject and not any(CATEGORIES in c.covariates[name] for _, c in inputs):
        return 0
    # A subject with one row in each of several groups is fine: those rows are compared as pairs.
    compared = [np.concatenate(columns)] if is_subject else columns
    if all(len(set(cells)) == len(cells) for cells in compared):
        raise InputError(
            f"{where} is different in every row{' of a group' * (len(compared) > 1)}, so nothing "
            "would be left without its means; leave it out"
        )
    return max(len(set(cells)) for cells in columns)


def without_design(data: Moments) -> Moments:
    """Take the subjects and covariates off one covariance, which `with_design` has checked."""
    if data.rows is None or data.metadata is None or not data.metadata.design.required:
        return data
    adjustment, count = data.metadata.adjustment, len(data.rows)
    columns = some_of(list(map(repr, data.metadata.design.required)), _MOST_LISTED, " and ")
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
        levels.append((_check_column(name, having, len(having[0][1].design.adjust) == 1), name))
    for count, name in sorted(levels)[:-1]:
        if count * max(len(c.subjects) for _, c in described) > _MOST_DUMMY_CELLS:
            raise InputError(f"{name!r} has {count:,} categories, too many beside another such")
    return list(map(without_design, inputs))


def steps_of(metadata: RowMetadata) -> list[str]:
    """Say in words what is taken off the rows, and as what each covariate was read."""
    design, steps = metadata.design, []
    if count := metadata.with_own_mean.max():
        what = f"subjects ({design.subject})"
        what = f"runs ({design.run}) of the {what}" if design.run else what
        steps.append(f"subtracted the mean of each of {count + 1:,} {what}")
    elif metadata.subjects.any():
        steps.append(f"kept each subject's mean, since most have one row here ({design.subject})")
    covariates = []
    for name, terms in metadata.covariates.items():
        levels, kinds = len(set(metadata.labels[name])), ", ".join(terms)
        count = f"{levels:,} " * (kinds == CATEGORIES)
        covariates.append(f"{name} (its {count}{kinds})" if levels > 1 else f"{name} (constant)")
    if len(covariates) > _MOST_LISTED:
        covariates = [some_of(covariates, _MOST_LISTED)]
    return [*steps, *(f"adjusted for {one}" for one in covariates)]


def lone_categories(data: Moments) -> Iterator[str]:
    """Warn of categories that only one row has. Adjusting for one loses that row, and it is often a
    slip in typing."""
    if data.metadata:
        for name in data.metadata.design.adjust:
            cells = data.metadata.labels[name]
            lone = [repr(cell) for cell, count in Counter(cells).items() if count == 1]
            if lone and CATEGORIES in data.metadata.covariates[name]:
                some = some_of(lone, 3)
                yield f"{data.source}: in {name}, only one row has {some}, so adjusting loses it"
