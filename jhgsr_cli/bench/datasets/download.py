"""Downloading one file."""

import os

from jhgsr_cli.support.errors import InputError

BACKOFF = 1.0  # seconds; the pause doubles with each further attempt
_PASSING = 408, 425, 429, 500, 502, 503, 504  # the failures that are tried again
_TIMEOUT, _LONGEST_PAUSE = 20, 120


def mirrored(path: str, origin: str) -> str:
    """Return the address of a data folder's file: under $JHGSR_DATA_URL if that is set, and else
    its origin."""
    mirror = os.environ.get("JHGSR_DATA_URL")
    return f"{mirror.rstrip('/')}/{path}" if mirror else origin


def content_at(url: str) -> bytes:
    """Download a file, or raise an `InputError` whose message is only the reason."""
    import requests
    from requests.adapters import HTTPAdapter
    from urllib3 import Retry

    retry = Retry(
        3,
        status_forcelist=_PASSING,
        raise_on_status=False,
        backoff_factor=BACKOFF,
        retry_after_max=_LONGEST_PAUSE,
    )
    with requests.Session() as session:
        session.mount("http://", adapter := HTTPAdapter(max_retries=retry))
        session.mount("https://", adapter)
        try:
            response = session.get(url, timeout=_TIMEOUT)
        except requests.RequestException as error:
            raise InputError(type(error).__name__) from None
    if not response.ok:
        raise InputError(f"HTTP {response.status_code}")
    return response.content
