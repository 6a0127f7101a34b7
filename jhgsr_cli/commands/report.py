"""`jhgsr report`."""

from pathlib import Path

import click

from jhgsr_cli.commands import options
from jhgsr_cli.commands.streams import echo


@click.command("report", short_help="Write one web page with the figures and the verdicts.")
@options.results_folder
def command(folder: Path) -> None:
    """Write one web page with the figures, a verdict on each claim, and how they were computed.

    The page is DIR/report.html, and its headline is printed. DIR is `results` unless you name
    another.

    \b
    Example:
      jhgsr figures && jhgsr report
    """
    from jhgsr_cli.bench.figures.report import report_html
    from jhgsr_cli.bench.figures.robustness_plot import robustness_figure
    from jhgsr_cli.bench.judging.answers import assess
    from jhgsr_cli.bench.judging.earlier_looks import earlier_looks
    from jhgsr_cli.bench.runs.results import read_folder
    from jhgsr_cli.commands import terminal
    from jhgsr_cli.commands.verify import answer_lines
    from jhgsr_cli.drawing.style import rendered
    from jhgsr_cli.support.outputs import Output, write_output

    tables = read_folder(folder, terminal.log)
    found = assess(tables)
    overview = rendered(robustness_figure(found)) if found.varied else None
    page = report_html(tables, found, overview, earlier_looks(folder))
    files = {"report.html": page.encode(errors="replace")}
    if overview:
        files["robustness.png"] = overview
    write_output(folder, Output("report", files), terminal.log)
    echo(f"wrote {' and '.join(str(folder / name) for name in files)}")
    echo("\n".join(answer_lines(found)))
