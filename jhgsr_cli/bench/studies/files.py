"""Writing a study's files. Each begins with the study's name."""

from collections.abc import Callable, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from jhgsr_cli.bench.runs.failures import FAILURES
from jhgsr_cli.bench.runs.job import (
    NUMERICAL_LIBRARIES,
    OUR_CODE,
    code_digest,
    digest,
    source_digest,
)
from jhgsr_cli.bench.runs.results import RECORD, SUMMARY, VALUES
from jhgsr_cli.bench.studies import tidy
from jhgsr_cli.bench.studies.design import Study
from jhgsr_cli.bench.studies.latex import latex_tables
from jhgsr_cli.bench.studies.page import page_html
from jhgsr_cli.bench.studies.plots import figure_of
from jhgsr_cli.bench.studies.results import StudyResults
from jhgsr_cli.drawing.style import renderings
from jhgsr_cli.support import machine
from jhgsr_cli.support.arrays import Floats
from jhgsr_cli.support.files import (
    csv_bytes,
    file_digest,
    json_bytes,
    npz_bytes,
    number_text,
)
from jhgsr_cli.support.outputs import Output, listed_in, write_output

STUDY_FORMAT, STUDY_RECORD = 1, ".study.json"
_ENDINGS = (VALUES, SUMMARY, ".verdicts.csv", ".weights.csv", ".tex", ".html")


def _record(study: Study, command: str | None) -> dict[str, Any]:
    tuning = study.tuning
    return {
        "format": STUDY_FORMAT,
        "study": study.name,
        "command": command,
        "seed": study.seed,
        "trials": study.trials,
        "threshold": study.threshold,
        "tuning": tuning
        and {"metric": tuning.score.name, "trials": tuning.trials, "budget": tuning.budget},
        "methods": [contender.identity for contender in study.contenders],
        "metrics": {score.name: score.key for score in study.scores},
        "points": [point.data for point in study.points],
        "nodes": {point.family: point.nodes for point in study.points if point.nodes},
        "code": code_digest("fast"),
        "source": source_digest(),
        "versions": machine.versions(NUMERICAL_LIBRARIES["fast"]),
        "commit": machine.commit(),
        "cpu": machine.cpu_name(),
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
    }


def _contents(results: StudyResults, estimates: Mapping[str, Floats]) -> dict[str, bytes]:
    """Return the files by the endings of their names."""
    trials = (
        [number_text(x) if isinstance(x, float) else x for x in row]
        for row in tidy.trial_rows(results)
    )
    tables = (
        trials,
        tidy.summary_rows(results),
        tidy.verdict_rows(results),
        tidy.weight_rows(results),
    )
    plots = {score: renderings(figure_of(results, score)) for score in results.study.scores}
    page = page_html(results, {score.label: files["png"] for score, files in plots.items()})
    texts = (text.encode(errors="replace") for text in (latex_tables(results), page))
    contents = dict(zip(_ENDINGS, [*map(csv_bytes, tables), *texts], strict=True))
    for score, files in plots.items():
        contents |= {f".{score.name}.{suffix}": content for suffix, content in files.items()}
    if estimates:
        contents[".estimates.npz"] = npz_bytes(estimates)
    if results.failures:
        contents[FAILURES] = results.failures.encode(errors="replace")
    return contents


def write_study(
    out: Path,
    results: StudyResults,
    estimates: Mapping[str, Floats],
    command: str | None,
    log: Callable[[str], None],
) -> None:
    name, record = results.study.name, _record(results.study, command)
    files = {name + ending: content for ending, content in _contents(results, estimates).items()}
    digests = {file: file_digest(content) for file, content in files.items()}
    files[name + STUDY_RECORD] = json_bytes(record | {"files": digests})
    inputs = {key: record[key] for key in ("seed", "trials", "threshold", "tuning")}
    inputs |= {f"the {key}": digest(record[key]) for key in ("methods", "metrics", "points")}
    inputs |= {OUR_CODE: record["code"], "keep-estimates": results.study.keep_estimates}
    inputs["what the functions read"] = digest([own.reads for own in results.methods.values()])
    # An experiment's table of the study's name shares two file names with it, and goes whole too.
    earlier = [*listed_in(out / (name + STUDY_RECORD)), *listed_in(out / (name + RECORD))]
    companions = [*earlier, name + RECORD]
    write_output(out, Output(f"study {name}", files, inputs, ["trials"], companions, name), log)
