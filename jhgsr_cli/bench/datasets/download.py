"""Downloading one file, with patience for failures that pass."""

import logging
import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from jhgsr_cli.support.errors import InputError

PAUSES = (1.0, 2.0, 4.0)  # seconds before each further attempt
_PASSING = {408, 425, 429, 500, 502, 503, 504}
_TIMEOUT, _LONGEST_PAUSE = 20, 120


def _asked_pause(response: Any) -> float:
    """Return the seconds that the header Retry-After asks for, as a number or as a date."""
    from urllib3.exceptions import InvalidHeader
    from urllib3.util import Retry

    with suppress(InvalidHeader, ValueError, OverflowError):
        if response is not None and (header := response.headers.get("Retry-After")):
            return float(Retry().parse_retry_after(header))
    return 0.0


def _enforce_length(response: Any, **request: Any) -> None:
    """Make a body that is shorter than announced an error. urllib3 does so itself only from 2.0."""
    response.raw.enforce_content_length = True


def mirrored(path: str, origin: str) -> str:
    """Return the address of a data folder's file: under $JHGSR_DATA_URL if that is set, and else
    its origin."""
    mirror = os.environ.get("JHGSR_DATA_URL")
    return f"{mirror.rstrip('/')}/{path}" if mirror else origin


def retrieve(url: str, target: Path, log: Callable[[str], None], sha256: str | None = None) -> None:
    """Download a file, or raise an `InputError` whose message is only the reason.

    pooch's own retries would not do: they also repeat a 404, and only for its registries.
    """
    import pooch

    pooch.get_logger().setLevel(logging.WARNING)
    for pause in (*PAUSES, None):
        try:
            downloader = pooch.HTTPDownloader(timeout=_TIMEOUT, hooks={"response": _enforce_length})
            pooch.retrieve(url, sha256, target.name, target.parent, downloader=downloader)
            return
        except (OSError, ValueError) as error:  # those of requests are OSErrors
            response = getattr(error, "response", None)
            status = getattr(response, "status_code", None)
            reason = f"HTTP {status}" if status else type(error).__name__
            lasting = status not in _PASSING if status else isinstance(error, ValueError)
            if lasting or pause is None:
                raise InputError(reason if isinstance(error, OSError) else str(error)) from None
            if (pause := max(pause, _asked_pause(response))) > _LONGEST_PAUSE:
                raise InputError(f"{reason}, and the server asks to wait {pause:.0f} s") from None
            log(f"{reason}; trying again in {pause:.0f} s")
            time.sleep(pause)
