"""The commands that run the paper's experiments: `synth`, `students`, `votes` and `figures`."""

import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click
import cloup

from jhgsr_cli.bench.experiments import catalogue
from jhgsr_cli.commands import options, terminal
from jhgsr_cli.commands.study import run_file
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.wording import listed

if TYPE_CHECKING:
    from jhgsr_cli.bench.runs.job import Job
    from jhgsr_cli.commands.running import RunOptions

_PAPERS = listed([f"{e.name} ({e.figure})" for e in catalogue.ENTRIES if e.kind == "synthetic"])
_FIGURES_ONLY = "changes", "variants", "until_settled", "max_trials", "solver"  # not for a study


@cloup.command("synth", short_help="Run one of the paper's experiments on simulated data.")
@cloup.option_group(
    "Which experiment",
    click.option(
        "--exp",
        type=click.Choice(
            [*catalogue.names("synthetic", "check"), *catalogue.STUDIES, "all", *catalogue.FIGURES],
            case_sensitive=False,
        ),
        required=True,
        metavar="NAME",
        help=f"The paper's experiments are {_PAPERS}, and `all` runs those five. The number of any "
        "figure will do as a name. authors-run repeats the one run of the authors whose numbers "
        "are known. Our own experiments on the estimator auto are the study files "
        f"{listed(list(catalogue.STUDIES))}.",
    ),
)
@options.runner
def synth(exp: str, **given: Any) -> None:
    """Run an experiment on simulated graphs and signals, and write its tables and plots.

    Each trial is stored as it ends, so the same command resumes a run that was interrupted.

    \b
    Examples:
      jhgsr synth --exp hidden-nodes
      jhgsr synth --exp 1c --trials 20 --set hidden=1,2 --set samples=1000
      jhgsr synth --exp 1c --add mine.py:shrunk
    """
    from jhgsr_cli.commands.running import RunOptions, run_experiments

    if path := catalogue.STUDIES.get(exp):
        unused = [given.pop(option) for option in _FIGURES_ONLY]
        if any(value and value != "fast" for value in unused):
            raise InputError(
                f"{exp} is a study, which has no claims, variants, --set or --solver; copy {path}, "
                "edit it, and run it with jhgsr study"
            )
        run_file(path, [*given.pop("add"), *["auto"] * given.pop("with_auto")], **given)
        return
    chosen = catalogue.experiments("synthetic") if exp == "all" else [catalogue.experiment(exp)]
    run_experiments(chosen, RunOptions.of(**given))


@cloup.command("students", short_help="Run Fig. 3a, on the students' networks.")
@options.runner
def students(**given: Any) -> None:
    """Run Fig. 3a, which has simulated signals on three real social networks of 32 students.

    \b
    Example:
      jhgsr students --trials 10
    """
    from jhgsr_cli.commands.running import RunOptions, run_experiments

    run_experiments([catalogue.experiment("students")], RunOptions.of(**given))


def _draw_cantons(job: "Job", run: "RunOptions") -> None:
    from jhgsr_cli.bench.figures.panels import CANTONS_PLOT, draw_cantons
    from jhgsr_cli.support.outputs import writing_in

    if not run.variants:
        with writing_in(run.out, terminal.log) as out:
            draw_cantons(out, job)
        terminal.echo(f"wrote {run.out / CANTONS_PLOT}.png and .pdf")


@cloup.command("votes", short_help="Run Figs. 3b and 3c, on the Swiss votes.")
@cloup.option_group(
    "The votes",
    click.option(
        "--hidden",
        type=click.Choice(["2", "4"]),
        help="The number of hidden cantons: 2 in Fig. 3b, and 4 in Fig. 3c.  [default: both]",
    ),
    click.option(
        "--years",
        metavar="FIRST-LAST",
        help="The years whose votes are used.  [default: 2000-2020]",
    ),
    click.option(
        "--split", metavar="YEAR", help="The last year of the first period.  [default: 2014]"
    ),
    click.option(
        "--cantons",
        metavar="ZH,BE,…",
        help="The cantons that are the nodes.  [default: all but JU]",
    ),
    click.option(
        "--hidden-cantons",
        metavar="ZH,BE",
        help="The two or four cantons to hide.  [default: random ones in each trial]",
    ),
)
@options.runner
def votes(
    hidden: str | None,
    years: str | None,
    split: str | None,
    cantons: str | None,
    hidden_cantons: str | None,
    **given: Any,
) -> None:
    """Run Figs. 3b and 3c, which learn a network of the Swiss cantons from their votes in each of
    two periods, and draw those networks.

    \b
    Examples:
      jhgsr votes
      jhgsr votes --hidden-cantons ZH,BE --split 2010
    """
    from jhgsr_cli.commands.running import RunOptions, run_experiments

    span = re.fullmatch(r"(\d{4})\s*[-–:]\s*(\d{4})", years or "")
    if years and not span:
        raise click.BadParameter(f"{years!r} is not FIRST-LAST", param_hint="--years")
    named = {
        "first-year": span and span[1],
        "last-year": span and span[2],
        "split": split,
        "cantons": cantons,
        "hidden-cantons": hidden_cantons,
    }
    given["changes"] |= {key: value for key, value in named.items() if value}
    hidden = hidden or (str(hidden_cantons.count(",") + 1) if hidden_cantons else None)
    counts = [hidden] if hidden in ("2", "4") else ["2", "4"]
    chosen = [catalogue.experiment(f"votes-{count}") for count in counts]
    run_experiments(chosen, RunOptions.of(**given), _draw_cantons)


@cloup.command("figures", short_help="Run all of the paper's experiments.")
@options.runner
@click.option("--check", is_flag=True, help="Only check the options and fetch the data.")
def figures(check: bool, **given: Any) -> None:
    """Run the experiments behind all eight of the paper's plots, and write tables and figures.

    This is `jhgsr synth --exp all`, `jhgsr students` and `jhgsr votes` in turn. If one of the three
    fails, because its data are missing for instance, the others still run. The first also repeats
    one of the authors' own runs, `authors-run`. A --set key or a --variant applies to each
    experiment that has it.

    \b
    Examples:
      jhgsr figures && jhgsr report
      jhgsr figures --trials 3 --out quick
    """
    from jhgsr_cli.commands.running import RunOptions, run_experiments

    run = RunOptions.of(**given)
    run.check(catalogue.papers())
    status, (students, *votes) = 0, catalogue.experiments("real")
    for group in (catalogue.experiments("synthetic", "check"), [students], votes):
        changes = {k: v for k, v in run.changes.items() if any(k in e.settings for e in group)}
        known = {variant.name for experiment in group for variant in experiment.variants}
        variants = tuple(name for name in run.variants if known and name in (*known, "all"))
        if run.variants and not variants:
            continue
        own = replace(run, changes=changes, variants=variants)
        try:
            if check:
                own.plan(group)
            else:
                run_experiments(group, own, _draw_cantons if group is votes else None)
        except InputError as error:
            terminal.log(f"error: {error}")
            status = 2
        except click.exceptions.Exit as ending:
            status = max(status, ending.exit_code)
    raise click.exceptions.Exit(status)
