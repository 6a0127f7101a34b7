"""Downloading one file, with patience for failures that pass."""

import logging
import time
from collections.abc import Callable
from pathlib import Path

from jhgsr_cli.errors import InputError

PAUSES = (1.0, 2.0, 4.0)  # seconds before each further attempt
_PASSING = {408, 425, 429, 500, 502, 503, 504}
_TIMEOUT = 20


def retrieve(url: str, target: Path, log: Callable[[str], None]) -> None:
    """Raises an `InputError` whose message is only the reason.

    pooch's own retries would not do: they also repeat a 404, and only for its registries.
    """
    import pooch

    pooch.get_logger().setLevel(logging.WARNING)
    for pause in (*PAUSES, None):
        try:
            downloader = pooch.HTTPDownloader(timeout=_TIMEOUT)
            pooch.retrieve(url, None, target.name, target.parent, downloader=downloader)
            return
        except (OSError, ValueError) as error:  # those of requests are OSErrors
            status = getattr(getattr(error, "response", None), "status_code", None)
            reason = f"HTTP {status}" if status else type(error).__name__
            lasting = status not in _PASSING if status else isinstance(error, ValueError)
            if lasting or pause is None:
                raise InputError(reason) from None
            log(f"{reason}; trying again in {pause:g} s")
            time.sleep(pause)
