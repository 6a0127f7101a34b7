"""The tables in a folder that `jhgsr fit` or a study is given in place of files.

A named file is read by its content, whatever it is called. In a folder only the suffix can tell a
table from a user's other files.
"""

from collections.abc import Callable, Collection, Sequence
from pathlib import Path

from jhgsr_cli.reading.formats.user_file import PACKED, unpacked_name
from jhgsr_cli.support.errors import InputError
from jhgsr_cli.support.outputs import FIT_RECORD
from jhgsr_cli.support.wording import count_of, some_of

_TABLES = (
    ".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xls", ".parquet", ".npy", ".npz", ".mat", ".sav",
    ".zsav", ".dta", ".sas7bdat", ".xpt", ".rds", ".rda", ".rdata",
)  # fmt: skip
_PERHAPS_TABLES = (".txt", ".dat", *PACKED)  # beside real tables, these are notes or archives


def _kind(path: Path) -> str:
    """Return the suffix of a file, or of the file that it is a compressed copy of."""
    return (unpacked_name(path).suffix or path.suffix).lower()


def _names(paths: Sequence[Path]) -> str:
    return some_of([path.name + "/" * path.is_dir() for path in paths])


def _tables_in(folder: Path, skipped: Collection[Path], log: Callable[[str], None]) -> list[Path]:
    # Excel keeps a lock file that begins with ~$ beside each open workbook.
    entries = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    entries = [p for p in entries if not (p.exists() and any(map(p.samefile, skipped)))]
    files = [path for path in entries if not path.is_dir()]
    tables = [path for path in files if _kind(path) in _TABLES]
    tables = tables or [path for path in files if _kind(path) in _PERHAPS_TABLES]
    if not tables:
        holds = f"it holds {_names(entries)}" if entries else "it is empty"
        raise InputError(
            f"the folder {folder} has no file named like a table ({holds}); name the files to fit"
        )
    if (folder / FIT_RECORD).exists():
        raise InputError(
            f"the folder {folder} holds the results of a fit, so its tables may not be data "
            f"({_names(tables)}); name the files to fit"
        )
    if len(set(map(_kind, tables))) > 1:
        raise InputError(
            f"the folder {folder} has tables of several kinds ({_names(tables)}); name the files "
            f"to fit, as in {folder / ('*' + tables[0].suffix)}"
        )
    others = [path for path in entries if path not in tables]
    also = f"; skipped {_names(others)}" if others else ""
    log(f"found {count_of(len(tables), 'table', 'tables')} in the folder {folder}{also}")
    return tables


def files_of(
    paths: Sequence[Path], skipped: Collection[Path], log: Callable[[str], None]
) -> list[Path]:
    """Replace each folder by its tables, in the order of their names, and say what was skipped.
    Subfolders are not searched, and the `skipped` files, such as covariates, are no signals."""
    return [
        file
        for path in paths
        for file in (_tables_in(path, skipped, log) if path.is_dir() else [path])
    ]
