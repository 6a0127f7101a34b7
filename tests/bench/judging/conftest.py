from functools import cache

import numpy as np
import pytest
from helpers import FULL_RUN

from jhgsr_cli.bench.judging import bounded_mean
from jhgsr_cli.bench.runs.results import read_folder


@pytest.fixture(scope="session")
def stored():
    """The tables of the committed run."""
    return read_folder(FULL_RUN, pytest.fail)


@cache
def lower_bound(content, level, computed=bounded_mean._lower_bound):
    return computed(np.frombuffer(content), level)


@pytest.fixture(autouse=True)
def remembered_bounds(monkeypatch):
    """Several tests judge the committed run, whose thousands of bounds are found only once."""
    monkeypatch.setattr(
        bounded_mean, "_lower_bound", lambda values, level: lower_bound(values.tobytes(), level)
    )
