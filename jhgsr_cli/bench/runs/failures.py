"""Telling the user of the fits that failed, each with its method, its trial and its traceback."""

from collections.abc import Callable, Iterable

from jhgsr_cli.bench.runs.worker import Outcome

FAILURES = ".failures.txt"
_MOST_LOGGED = 3  # different errors of one job; the file has all failures


def _reports(outcome: Outcome) -> list[str]:
    return [
        f"{one.what} failed in trial {outcome.number}, at {one.where}:\n{one.message}"
        for one in outcome.failures
    ]


def failures_text(outcomes: Iterable[Outcome]) -> str:
    return "".join(f"{report}\n\n" for outcome in outcomes for report in _reports(outcome))


class FailureLog:
    """Logs the first few different failures at once, so that a hopeless run can be stopped."""

    def __init__(self, log: Callable[[str], None]) -> None:
        self._log, self._seen = log, set[str]()

    def add(self, outcome: Outcome) -> None:
        for failure, report in zip(outcome.failures, _reports(outcome), strict=True):
            if failure.message not in self._seen and len(self._seen) < _MOST_LOGGED:
                self._seen.add(failure.message)
                self._log(f"error: {report}")
