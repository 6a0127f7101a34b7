"""The parts of the design that nobody named: the subjects, their runs, and the time."""

import shlex
from collections.abc import Sequence
from dataclasses import replace

from jhgsr_cli.observations.metadata import Hint
from jhgsr_cli.observations.subjects import Suspect, suspects, with_subject
from jhgsr_cli.observations.time_axis import in_time_order
from jhgsr_cli.reading.graph_input import GraphInput, warned_once
from jhgsr_cli.reading.options import ReadOptions

_LEAST_PAIRED = 0.5  # of a group's identifiers, which another group must have too


def _best_suspect(graphs: Sequence[GraphInput]) -> Suspect | None:
    """Return the column that explains the most, among those that at least half of the graphs
    suspect."""
    by_name: dict[str, list[Suspect]] = {}
    for graph in graphs:
        for suspect in suspects(graph.moments):
            by_name.setdefault(suspect.name, []).append(suspect)
    agreed = [
        Suspect(name, sum(one.explained for one in found), all(one.certain for one in found))
        for name, found in by_name.items()
        if 2 * len(found) >= len(graphs)
    ]
    return max(agreed, key=lambda one: (one.certain, one.explained), default=None)


def _pairing(graphs: Sequence[GraphInput]) -> str | None:
    """Find an identifier whose values come again in another graph, as before and after do. It may
    as well number each graph's rows afresh, so it is only proposed."""
    described = [graph.moments.metadata for graph in graphs if graph.moments.metadata]
    for name, hint in described[0].design.hints.items() if len(described) > 1 else ():
        first, *others = (set(one.labels.get(name, ())) for one in described)
        shared = len(first & set().union(*others))
        if hint == Hint.IDENTIFIER and shared > max(1, _LEAST_PAIRED * len(first)):
            return name
    return None


def _proposal(suspect: Suspect) -> str:
    name = shlex.quote(suspect.name)
    return (
        f"the rows were taken as independent, but those with the same {suspect.name} belong "
        f"together; if it says whose they are, use --subject {name}"
    ) + f", and else --adjust {name}" * (not suspect.certain)


def _with_pairs_proposed(
    graphs: Sequence[GraphInput], options: ReadOptions
) -> Sequence[GraphInput]:
    if options.from_python or not (name := _pairing(graphs)):
        return graphs
    proposal = (
        f"the graphs share their values of {name}; if those are the same people, "
        f"--subject {shlex.quote(name)} compares them as pairs"
    )
    return warned_once(graphs, [proposal])


def _taken(graph: GraphInput, name: str, role: str, options: ReadOptions) -> GraphInput:
    if (moments := with_subject(graph.moments, name)) is graph.moments:
        return graph
    was_node = name in graph.moments.nodes
    undo = "--columns can keep it as a node" if was_node else "--ignore undoes that"
    undo = "dropping it from the index undoes that" if options.from_python else undo
    return replace(
        graph,
        moments=moments,
        notes=(*graph.notes, f"took {name} for {role} ({undo})"),
        set_aside=graph.set_aside | ({name: "identifiers"} if was_node else {}),
    )


def _with_subjects(graphs: Sequence[GraphInput], options: ReadOptions) -> Sequence[GraphInput]:
    if options.subject is None:
        if not (found := _best_suspect(graphs)):
            return _with_pairs_proposed(graphs, options)
        is_node = found.name in graphs[0].moments.nodes
        is_chosen = is_node and (options.columns or options.from_python)
        if options.as_is or is_chosen or not found.certain:
            return warned_once(graphs, [_proposal(found)])
        graphs = [_taken(graph, found.name, "the subject or run", options) for graph in graphs]
    if options.as_is or not (run := _best_suspect(graphs)):
        return graphs
    return [_taken(graph, run.name, "the runs of each subject", options) for graph in graphs]


def with_found_design(graphs: Sequence[GraphInput], options: ReadOptions) -> list[GraphInput]:
    """Find the subjects and their runs, and then sort each one's rows by time.

    A column is only proposed as the subject if the user has chosen it as a node, or asked for no
    guesses.
    """
    return [
        replace(graph, moments=in_time_order(graph.moments))
        for graph in _with_subjects(graphs, options)
    ]
