"""The libraries of the extra `formats`, and the formats that none of ours reads."""

import re
from importlib import import_module
from pathlib import Path
from typing import Any

from jhgsr_cli.reading.formats.user_file import UserFile
from jhgsr_cli.support.errors import InputError

_HDF5 = rb"\x89HDF\r\n"
_BIOM = "a BIOM table; export it with `biom convert --to-tsv`, and read that with --transpose"
_NETCDF = "a NetCDF file; export a variable with xarray: `data[NAME].to_pandas().to_csv(…)`"
# By the first bytes and the name's end, since several formats are HDF5 within.
_UNREAD = (
    (_HDF5 + rb"|\s*\{", r"\.biom", _BIOM),
    (rb'\s*\{.*"Biological Observation Matrix', "", _BIOM),
    (_HDF5, r"\.(nc4?|cdf)", _NETCDF),
    (rb"CDF[\x01\x02\x05]", "", _NETCDF),
    (_HDF5, "", "an HDF5 file; export a data set with h5py: `numpy.save(…, file[NAME][()])`"),
    (rb"ARROW1\0", "", "a Feather file; save it as Parquet or CSV"),
)


def import_optional(name: str, file: UserFile, kind: str) -> Any:
    """Import a library that a file of this `kind` needs, or say how to install it."""
    package = name.partition(".")[0]
    try:
        return import_module(name)
    except ModuleNotFoundError:
        raise InputError(f"{file}: {kind} needs {package}: pip install {package}") from None
    except (ImportError, ValueError) as error:  # the latter if it was built for another NumPy
        raise InputError(
            f"{file}: {kind} needs {package}, which cannot be imported ({error}): "
            f"pip install --upgrade {package}"
        ) from None


def check_is_read(file: UserFile) -> None:
    """Refuse a file in a known format that we do not read, and say how to export it."""
    start, suffixes = file.start(1000), "".join(Path(file.label).suffixes).lower()
    for magic, suffix, advice in _UNREAD:
        if re.match(magic, start, re.DOTALL) and re.search(suffix, suffixes):
            raise InputError(f"{file}: {advice}")
