"""Which columns of a table are nodes, and which have another role."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from jhgsr_cli.observations.dates import are_dates
from jhgsr_cli.observations.nodes import check_names, numbered
from jhgsr_cli.reading.names import place_of, places_of
from jhgsr_cli.reading.options import ReadOptions
from jhgsr_cli.reading.screening.column_rules import INDEX, TEXT, TIMES, why_not_nodes
from jhgsr_cli.reading.table import Table, is_text
from jhgsr_cli.support.checks import check_size
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.wording import some_of

_MOST_ANSWERS, _LEAST_ITEMS = 12, 3  # of a questionnaire


class Roles(NamedTuple):
    """The places of the columns that the options name."""

    group: int | None
    subject: int | None
    adjust: list[int]
    time: list[int]


def roles_of(table: Table, options: ReadOptions) -> Roles:
    """Find those columns. Only a time may have two roles, and also be a covariate or a group."""
    if options.from_python and not table.named and table.index is None:
        for name in ("group_by", "subject", "adjust", "time"):
            if getattr(options, name) not in (None, ()):
                raise InputError(f"{table.source}: {name} names a column, so it needs a DataFrame")
    group, subject, adjust, time = roles = Roles(
        place_of(table, options.group_by, "--group-by"),
        place_of(table, options.subject, "--subject"),
        places_of(table, options.adjust, "--adjust"),
        places_of(table, options.time, "--time"),
    )
    source, names = table.source, table.names
    if group is not None and group in (subject, *adjust):
        raise InputError(
            f"{source}: {names[group]!r} makes the groups, so it is confounded with them"
        )
    if subject is not None and subject in (*adjust, *time):
        other = "--adjust" if subject in adjust else "--time"
        raise InputError(f"{source}: --subject and {other} both name {names[subject]!r}")
    return roles


class Columns(NamedTuple):
    """What a table's columns are, by their places."""

    places: list[int]  # of the nodes
    nodes: tuple[str, ...]
    group: int | None
    empty: list[int]  # unnamed and empty in the sample, and they must stay so
    spare: list[int]  # no nodes, but they may say whose a row is or when it was taken
    reasons: dict[int, str]  # why a column is no node
    set_aside: dict[str, str]  # the same by name

    def check_enough(self, source: str) -> None:
        if len(self.nodes) < 2:
            others = "; ".join(f"{name}: {why}" for name, why in list(self.set_aside.items())[:4])
            raise InputError(
                f"{source}: {len(self.nodes)} numeric columns, and a graph needs 2"
                + f" (set aside {others})" * bool(others)
                + " (see --delimiter, --columns and --long)"
            )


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


def _not_for_a_caller(table: Table, places: Sequence[int]) -> dict[int, str | None]:
    """A caller of `fit` has chosen the nodes, so only the index and the times are none."""
    head, declared = table.head(), table.declared or {}

    def holds_times(place: int) -> bool:
        is_dated = is_text(head.columns[place]) and are_dates([*filter(None, head.cells(place))])
        return is_dated or (place in declared and declared[place].is_time)

    return {
        p: TIMES if holds_times(p) else INDEX if p < table.index_columns else None for p in places
    }


def choose_columns(table: Table, options: ReadOptions, labelled: bool = False) -> Columns:
    """Decide which columns are nodes. `labelled` says that the first column is known to label the
    rows."""
    source, names, head = table.source, table.names, table.head()
    group, subject, adjust, time = roles_of(table, options)
    ignored = places_of(table, options.ignore, "--ignore")
    chosen = places_of(table, options.columns, "--columns")
    places: Sequence[int] = chosen or range(len(names))
    unnamed = (p for p in places if not (table.named and names[p]) and table.declared is None)
    empty = [place for place in unnamed if not any(head.cells(place))]
    candidates = [p for p in places if p not in (group, subject, *adjust, *time, *empty)]

    reasons: dict[int, str | None] = dict.fromkeys(candidates)
    if options.from_python and not options.covariance:
        reasons = _not_for_a_caller(table, candidates)
    elif not (chosen or options.covariance):
        # A counter of prompts shows only beside the column of their days.
        found = why_not_nodes(table, [*candidates, *time], options)
        reasons = {place: found[place] for place in candidates}
    if labelled and 0 in reasons:
        reasons[0] = "row labels"
    reasons |= dict.fromkeys(set(ignored) & set(reasons), "--ignore")

    places = [place for place, why in reasons.items() if not why]
    if not options.as_is:
        texts = {names[p]: set(head.cells(p)) - {""} for p, why in reasons.items() if why == TEXT}
        _check_answers_are_numbers(source, texts, len(places))
    for place in (place for place in places if not (names[place] or options.from_python)):
        raise InputError(
            f"{source}: column {place + 1} has numbers but no name; name it, or choose with "
            "--columns"
        )
    by_name = table.named or chosen or ignored
    nodes = tuple(names[place] for place in places) if by_name else numbered(len(places))
    check_size(source, len(nodes), hint=options.too_many_hint)
    check_names(source, nodes)
    aside = {place: why for place, why in reasons.items() if why}
    unchosen = sorted(set(range(len(names))) - {*chosen, group}) if chosen else []
    spare = [place for place in (*aside, *unchosen) if place not in ignored]
    by_names = {table.column_name(place): why for place, why in aside.items()}
    return Columns(places, nodes, group, empty, spare, aside, by_names)
