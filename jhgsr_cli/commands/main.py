"""The `jhgsr` command, and how errors and signals become one line and an exit code."""

import re
import signal
import sys
from types import FrameType
from typing import Any

import click
import cloup

from jhgsr_cli.commands import bounds, compare, data, fit, settings, slurm, study, tune
from jhgsr_cli.commands.exchange import export, score
from jhgsr_cli.commands.experiments import figures, students, synth, votes
from jhgsr_cli.commands.plot import paper, plot
from jhgsr_cli.commands.terminal import echo, forgiving_streams
from jhgsr_cli.commands.verify import report, verify
from jhgsr_cli.support.errors import InputError, WorkersLostError, out_of_memory

CRASHED, BAD_INPUT = 1, 2


def _fail(message: str, code: int) -> None:
    echo(f"error: {' '.join(message.split())}", err=True)
    sys.exit(code)


def _explained(error: click.NoSuchOption) -> str:
    """Say what to do about an option that does not exist. Where we know no better, click suggests
    the options that are spelt alike."""
    if error.ctx is None:
        return error.format_message()
    command, option = error.ctx.command, error.option_name
    key = option.lstrip("-").lower().replace("_", "-")
    if command.name == "fit" and re.search("hidden|latent", key):
        return (
            f"there is no option {option}, because the number of hidden nodes is found from the "
            "data; leave it out. To hide a node that you did measure, name it in --ignore"
        )
    takes_set = any("--set" in parameter.opts for parameter in command.params)
    if takes_set and any(key in settings.settings_of(name) for name in settings.NAMES):
        return (
            f"there is no option {option}; write --set {key}=VALUE. `jhgsr settings` lists the "
            "keys of each experiment"
        )
    return error.format_message()


class _Terminated(BaseException):
    """SIGTERM, raised so that it unwinds and stops the workers as Ctrl-C does."""


def _terminate(number: int, frame: FrameType | None) -> None:
    raise _Terminated


class _Jhgsr(cloup.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except EOFError as error:  # click would take it for Ctrl-D at a prompt, and we have none
            raise InputError(f"a file ends too soon ({error})") from error

    def main(self, *args: Any, **kwargs: Any) -> Any:
        with forgiving_streams():
            self._main(*args, **kwargs)

    def _main(self, *args: Any, **kwargs: Any) -> None:
        before = signal.signal(signal.SIGTERM, _terminate)
        try:
            sys.exit(super().main(*args, **{**kwargs, "standalone_mode": False}))
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
            sys.exit(BAD_INPUT)
        except click.NoSuchOption as error:
            _fail(_explained(error), BAD_INPUT)
        except click.ClickException as error:
            _fail(error.format_message(), error.exit_code)
        except InputError as error:
            _fail(str(error), BAD_INPUT)
        except MemoryError as error:
            _fail(out_of_memory(error), BAD_INPUT)
        except WorkersLostError as error:
            _fail(str(error), CRASHED)
        except OSError as error:
            _fail(
                f"{error.filename}: {error.strerror}" if error.filename else str(error), BAD_INPUT
            )
        except click.Abort:
            _fail("interrupted", 128 + signal.SIGINT)
        except _Terminated:
            _fail("terminated", 128 + signal.SIGTERM)
        finally:
            signal.signal(signal.SIGTERM, before)


@cloup.group(
    cls=_Jhgsr,
    context_settings={
        "help_option_names": ["-h", "--help"],
        "show_default": True,
        "max_content_width": 100,
    },
)
@click.version_option(package_name="jhgsr", prog_name="jhgsr")
def main() -> None:
    """Learn several related graphs from signals on their nodes, when some nodes are hidden, and
    reproduce the paper "Joint Network Topology Inference in the Presence of Hidden Nodes".

    \b
    Examples:
      jhgsr synth --exp hidden-nodes                        # reproduce Fig. 1c
      jhgsr synth --exp hidden-nodes --add mine.py:shrunk   # add your method to it
      jhgsr fit spring.csv summer.csv                       # fit your data

    Each command has its own --help.
    """


main.section(
    "Reproduce the paper",
    figures,
    synth,
    students,
    votes,
    settings.command,
    verify,
    report,
    plot,
    paper,
    bounds.command,
)
main.section("Compare your method", study.command, tune.command, export, score)
main.section("Fit your data", fit.command, data.command)
main.section("Rerun on a schedule", slurm.command, compare.command)
