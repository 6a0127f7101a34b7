"""The picture of the Swiss cantons' networks in the two periods."""

from pathlib import Path

from jhgsr_cli.bench.experiments.votes import canton_networks
from jhgsr_cli.bench.figures.plots import write_figures
from jhgsr_cli.bench.runs.job import Job, digest
from jhgsr_cli.drawing.edges import by_weight
from jhgsr_cli.drawing.networks import network_figure
from jhgsr_cli.support.outputs import OutputFolder

_NAME = "votes_networks"


def draw_cantons(job: Job, out: OutputFolder) -> Path:
    """Write the picture as PNG and PDF, and return their path without a suffix."""
    graphs, periods, nodes = canton_networks(job.data, job.settings)
    drawing = by_weight(graphs, strongest=2 * len(nodes))  # the graphs are too dense to draw whole
    inputs = {**job.settings, "the data": digest(job.identity["data"])}
    write_figures(out, {_NAME: network_figure(drawing, periods, nodes)}, inputs)
    return out.path / _NAME
