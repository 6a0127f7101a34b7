"""`jhgsr report`."""

from pathlib import Path

import click

from jhgsr_cli.commands import options


@click.command("report", short_help="Write one page of verdicts, figures and provenance.")
@options.results_folder
def command(folder: Path) -> None:
    """Write DIR/report.html, one self-contained page of verdicts, figures and provenance."""
    from jhgsr_cli.commands import terminal
    from jhgsr_cli.files import write_files
    from jhgsr_cli.judging.robustness import across_variants, with_variants
    from jhgsr_cli.reporting.report import report_html
    from jhgsr_cli.reporting.robustness_plot import robustness_figure
    from jhgsr_cli.reporting.style import rendered
    from jhgsr_cli.runs.results import read_folder

    tables = read_folder(folder, terminal.log)
    files = {folder / "report.html": report_html(tables).encode(errors="replace")}
    if rows := with_variants(across_variants(tables)):
        files[folder / "robustness.png"] = rendered(robustness_figure(rows))
    write_files(files)
    click.echo(f"wrote {' and '.join(map(str, files))}")
