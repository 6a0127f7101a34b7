"""`jhgsr slurm`."""

from importlib.resources import files
from pathlib import Path

import click

from jhgsr_cli.commands import terminal
from jhgsr_cli.commands.terminal import echo


@click.command("slurm", short_help="Write the scripts that rerun every figure under SLURM.")
@click.argument(
    "folder", metavar="[DIR]", type=click.Path(file_okay=False, path_type=Path), default="slurm"
)
def command(folder: Path) -> None:
    """Write scripts that rerun every figure on a SLURM cluster, for you to adapt.

    They go to DIR, which is `slurm` unless you name another. Its submit.sh submits the trials as a
    job array, and checks the results against those of the last good run.

    \b
    Example:
      jhgsr slurm && slurm/submit.sh runs --trials 200
    """
    from jhgsr_cli.support.outputs import Output, write_output

    shipped = (files("jhgsr_cli.bench") / "slurm").iterdir()
    scripts = {script.name: script.read_bytes() for script in shipped}
    write_output(folder, Output("slurm", scripts), terminal.log)
    for path in (folder / name for name in scripts):
        mode = path.stat().st_mode
        path.chmod(mode | (mode & 0o444) >> 2)  # whoever may read it may run it
    echo(f"wrote {', '.join(sorted(scripts))} to {folder}")
