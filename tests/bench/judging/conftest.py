import pytest
from helpers import FULL_RUN

from jhgsr_cli.bench.figures.files import read_folder


@pytest.fixture(scope="session")
def stored():
    """The tables of the committed run."""
    return read_folder(FULL_RUN, pytest.fail)
