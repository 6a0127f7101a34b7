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
    from jhgsr_cli.reporting.report import report_html
    from jhgsr_cli.runs.results import read_folder

    page = report_html(read_folder(folder, terminal.log))
    write_files({folder / "report.html": page.encode(errors="replace")})
    click.echo(f"wrote {folder / 'report.html'}")
