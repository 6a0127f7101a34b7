"""Which columns of a table are nodes."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from jhgsr_cli.observations.nodes import check_names, numbered
from jhgsr_cli.reading.formats.numbers import is_missing
from jhgsr_cli.reading.formats.sheets import Sheet
from jhgsr_cli.reading.layout.header import TableHead, cell_at
from jhgsr_cli.reading.layout.orientation import too_many_hint
from jhgsr_cli.reading.names import places_of
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.screening.column_rules import CATEGORIES, INDEX, TEXT, why_not_nodes
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.limits import MAX_NODES, check_size
from jhgsr_cli.support.wording import some_of

_MOST_ANSWERS, _LEAST_ITEMS = 12, 3  # of a questionnaire


class Columns(NamedTuple):
    """The roles of a table's columns, by their places."""

    places: list[int]  # of the nodes
    nodes: tuple[str, ...]
    group: int | None
    empty: list[int]  # unnamed and empty in the sample, and they must stay so
    reasons: dict[int, str]  # why the others are none
    names: Sequence[str] = ()  # of all columns
    unchosen: Sequence[int] = ()  # by --columns

    @property
    def set_aside(self) -> dict[str, str]:
        return {self.names[p] or f"column {p + 1}": why for p, why in self.reasons.items()}


def _one_column(sheet: Sheet, names: Sequence[str], wanted: str | None, option: str) -> int | None:
    if not wanted:
        return None
    places = places_of(sheet.source, [wanted], names, option)
    if len(places) > 1:
        raise InputError(
            f"{sheet.source}: {option} must name one column, and {wanted!r} fits {len(places)}"
        )
    return places[0]


def group_column(sheet: Sheet, names: Sequence[str], options: ReadOptions) -> int | None:
    return _one_column(sheet, names, options.group_by, "--group-by")


def check_roles(
    source: str,
    names: Sequence[str],
    group: int | None,
    subject: int | None,
    adjust: Sequence[int],
    time: Sequence[int],
    options: ReadOptions,
) -> None:
    """Refuse a column that has two roles. Only a time may also be a covariate, or make groups."""
    if group is not None and group in (subject, *adjust):
        raise InputError(
            f"{source}: {names[group]!r} makes the groups, so it is confounded with them"
        )
    if subject is not None and subject in (*adjust, *time):
        other = options.spelled("adjust" if subject in adjust else "time")
        both = f"{options.spelled('subject')} and {other}"
        raise InputError(f"{source}: {both} both name {names[subject]!r}")


def design_columns(
    sheet: Sheet, names: Sequence[str], options: ReadOptions
) -> tuple[int | None, list[int], list[int]]:
    """Return the place of the subject's column, and the places of the covariates and the times."""
    subject = _one_column(sheet, names, options.subject, "--subject")
    adjust = places_of(sheet.source, options.adjust, names, "--adjust")
    time = places_of(sheet.source, options.time, names, "--time")
    group = group_column(sheet, names, options)
    check_roles(sheet.source, names, group, subject, adjust, time, options)
    return subject, adjust, time


def reasons_of(head: TableHead, places: Sequence[int], options: ReadOptions) -> list[str | None]:
    """Say of each of these columns why it is no node, or None if it could be one."""
    cells = [[cell_at(row, place) for row in head.body] for place in places]
    filled = [[cell for cell in own if not is_missing(cell, options.na)] for own in cells]
    names = [head.all_names[place] if head.names else None for place in places]
    return why_not_nodes(names, filled, options.as_is)


def _check_answers_are_numbers(source: str, texts: dict[str, set[str]], nodes: int) -> None:
    """Refuse a questionnaire whose answers are words. `texts` has the words in each column of text,
    and columns that share a word are taken for its items."""
    items = {name: words for name, words in texts.items() if 1 < len(words) <= _MOST_ANSWERS}
    uses = Counter(word for words in items.values() for word in sorted(words))
    for word, count in uses.most_common(1):
        if count > max(nodes, _LEAST_ITEMS - 1):
            names = [name for name, words in items.items() if word in words]
            raise InputError(
                f"{source}: most columns hold words, such as {word[:24]!r} in {some_of(names, 3)}; "
                "export the answers as numbers, or name the nodes with --columns"
            )


def choose_columns(
    sheet: Sheet, head: TableHead, options: ReadOptions, labelled: bool = False
) -> Columns:
    """Decide which columns are nodes. `labelled` says that the first column is known to label the
    rows."""
    if head.width > 2 * MAX_NODES and not options.columns:  # before looking at each of them
        check_size(sheet.source, head.width, hint=too_many_hint(sheet.transposed))
    names, group = head.all_names, group_column(sheet, head.all_names, options)
    ignored = places_of(sheet.source, options.ignore, names, "--ignore", head.levels)
    chosen = places_of(sheet.source, options.columns, names, "--columns", head.levels)
    cells = {p: [cell_at(row, p) for row in head.body] for p in chosen or range(head.width)}
    empty = [p for p in cells if not (head.names and names[p]) and not any(cells[p])]
    subject, adjust, time = design_columns(sheet, names, options)
    candidates = [p for p in cells if p not in (group, subject, *adjust, *time, *empty)]

    reasons: dict[int, str | None] = dict.fromkeys(candidates)
    if not (chosen or options.covariance):
        # A counter of prompts shows only beside the column of their days.
        found = reasons_of(head, [*candidates, *time], options)
        reasons = dict(zip(candidates, found, strict=False))
        reasons |= {p: reasons[p] or INDEX for p in candidates if p < sheet.index_columns}
        reasons |= {p: reasons[p] or CATEGORIES for p in candidates if p in sheet.categories}
    if labelled and 0 in reasons:
        reasons[0] = "row labels"
    reasons |= dict.fromkeys(set(ignored) & set(reasons), "--ignore")

    places = [place for place, why in reasons.items() if not why]
    if not options.as_is:
        texts = {names[p]: set(cells[p]) - {""} for p, why in reasons.items() if why == TEXT}
        _check_answers_are_numbers(sheet.source, texts, len(places))
    if unnamed := [place for place in places if not names[place]]:
        raise InputError(
            f"{sheet.source}: column {unnamed[0] + 1} has numbers but no name; name it, or choose "
            "with --columns"
        )
    by_name = head.names or chosen or ignored
    nodes = tuple(names[place] for place in places) if by_name else numbered(len(places))
    check_size(sheet.source, len(nodes), hint=too_many_hint(sheet.transposed))
    check_names(sheet.source, nodes)
    unchosen = [p for p in range(head.width) if p not in cells and p not in (group, *ignored)]
    set_aside = {p: why for p, why in reasons.items() if why}
    return Columns(places, nodes, group, empty, set_aside, names, unchosen)


def check_enough(source: str, columns: Columns) -> None:
    if len(columns.nodes) < 2:
        others = "; ".join(f"{name}: {why}" for name, why in list(columns.set_aside.items())[:4])
        raise InputError(
            f"{source}: {len(columns.nodes)} numeric columns, and a graph needs 2"
            + f" (set aside {others})" * bool(others)
            + "; see --delimiter, --columns and --long"
        )
