"""The picture of the Swiss cantons' networks in the two periods."""

from pathlib import Path

from jhgsr_cli.bench.experiments.votes import canton_networks
from jhgsr_cli.bench.runs.job import Job
from jhgsr_cli.drawing.edges import by_weight
from jhgsr_cli.drawing.networks import network_figure
from jhgsr_cli.drawing.style import renderings
from jhgsr_cli.support.files import write_files


def draw_cantons(job: Job, out: Path) -> Path:
    """Write the picture as PNG and PDF, and return their path without a suffix."""
    graphs, periods, nodes = canton_networks(job.data, job.settings)
    drawing = by_weight(graphs, strongest=2 * len(nodes))  # the graphs are too dense to draw whole
    figure, stem = network_figure(drawing, periods, nodes), out / "votes_networks"
    write_files({stem.with_suffix(f".{kind}"): file for kind, file in renderings(figure).items()})
    return stem
