"""A user's file: its format, its encoding, and an unpacked copy if it is compressed."""

import bz2
import gzip
import lzma
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from charset_normalizer import from_bytes

from jhgsr_cli.support.errors import InputError

MOST_UNPACKED_BYTES = 8 * 10**9
PACKED = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open, ".zip": None}
# Each format by its first bytes. Any other file is text.
_KINDS = {
    rb"\x1f\x8b": ".gz",
    rb"BZh[1-9]1AY&SY": ".bz2",
    rb"\xfd7zXZ\x00": ".xz",
    rb"PK\x03\x04": ".zip",
    rb"\x93NUMPY": "npy",
    rb"MATLAB (5|7\.3)|[\0-3]\0\0\0(...\0){2}\0{4}": "mat",
    rb"PAR1\x15": "Parquet",
    rb"RD[AX][23]\r?\n|X\n\0\0\0[\x02\x03]|A\r?\n[23]\r?\n": "R",
    rb"\$FL[23]@": "sav",
    rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01": "dta",
    rb"\0{12}\xc2\xea\x81\x60": "sas7bdat",
    rb"HEADER RECORD\*{7}LIB": "xport",
}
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
    (rb"\xd0\xcf\x11\xe0", "", "an old or encrypted Excel file; save it as xlsx or CSV"),
    (rb"\x80[\x02-\x05]", "", "a pickle, which is never loaded; save it as npy or CSV"),
    (rb".{257}ustar", "", "a tar archive; unpack it, and name the files"),
)
_NO_TABLE = re.compile(r"(.*/)?(__MACOSX/.*|\.[^/]*|(readme|licen[cs]e)[^/]*)|.*/", re.IGNORECASE)
_SNIFFED_BYTES = 2**23
_WIDE, _NARROW = ["utf_16", "utf_16_le", "utf_16_be", "utf_32"], ["utf_8", "cp1252"]


@dataclass(frozen=True)
class UserFile:
    path: Path  # of the bytes, once unpacked
    label: str  # in messages
    name: str  # of its graph

    @classmethod
    def at(cls, path: Path) -> "UserFile":
        return cls(path, str(path), unpacked_name(path).stem)

    def __str__(self) -> str:
        return self.label

    def start(self, count: int) -> bytes:
        with self.path.open("rb") as file:
            return file.read(count)

    @contextmanager
    def read_as(self, kind: str, advice: str = "") -> Iterator[None]:
        """Turn a library's error into ours. They raise many kinds on damaged files."""
        try:
            yield
        except (InputError, MemoryError):
            raise
        except Exception as error:
            raise InputError(f"{self}: cannot be read as {kind} ({error}){advice}") from None

    def check_unpacked_size(self, size: int) -> None:
        if size > MOST_UNPACKED_BYTES:
            limit = f"{MOST_UNPACKED_BYTES / 1e9:g} GB"
            raise InputError(f"{self}: unpacks to more than the limit of {limit}")

    @cached_property
    def kind(self) -> str:
        """The format. One that we know and do not read is refused, with a way to export it."""
        start, suffixes = self.start(1000), "".join(Path(self.label).suffixes).lower()
        for magic, suffix, advice in _UNREAD:
            if re.match(magic, start, re.DOTALL) and re.search(suffix, suffixes):
                raise InputError(f"{self}: {advice}")
        kind = next((k for magic, k in _KINDS.items() if re.match(magic, start, re.S)), "text")
        if kind == ".zip":  # as xlsx and npz files are too
            with self.read_as("a zip, xlsx or npz file"), ZipFile(self.path) as archive:
                self.check_unpacked_size(sum(member.file_size for member in archive.infolist()))
                for name in archive.namelist():
                    if name.startswith("xl/") or name.endswith(".npy"):
                        return "xlsx" if name.startswith("xl/") else "npz"
        return kind

    def encoding(self) -> str:
        """Tell the encoding of a text file by its first megabytes.

        To charset-normalizer a table of numbers looks like noise in any encoding. So none is
        dropped for that, and it ranks only those that the zero bytes leave in question.
        """
        start = self.start(_SNIFFED_BYTES)
        among = _WIDE if b"\0" in start else _NARROW
        if len(start) == _SNIFFED_BYTES and among is _NARROW:
            start = start.rstrip(bytes(range(128, 256)))  # perhaps half a character
        found = [match.encoding for match in from_bytes(start, threshold=100, cp_isolation=among)]
        if not found:
            raise InputError(
                f"{self}: not a text file in UTF-8, UTF-16 or Windows-1252, nor a format that "
                "`jhgsr fit --help` names; name any other encoding with --encoding"
            )
        return "utf-8-sig" if "utf_8" in found else found[0]

    def library(self, name: str, kind: str) -> Any:
        """Import a library of the extra `formats`, or say how to install it."""
        package = name.partition(".")[0]
        try:
            return import_module(name)
        except ModuleNotFoundError:
            raise InputError(f"{self}: {kind} needs {package}: pip install {package}") from None
        except (ImportError, ValueError) as error:  # the latter if it was built for another NumPy
            raise InputError(
                f"{self}: {kind} needs {package}, which cannot be imported ({error}): "
                f"pip install --upgrade {package}"
            ) from None


def unpacked_name(path: Path) -> Path:
    """Return a file's name without the suffix of its compression: a.csv for a.csv.gz."""
    return Path(path.stem if path.suffix.lower() in PACKED else path.name)


def _zipped_table(file: UserFile) -> Any:
    with ZipFile(file.path) as archive:
        tables = [name for name in archive.namelist() if not _NO_TABLE.fullmatch(name)]
        if len(tables) != 1:
            raise InputError(
                f"{file}: a zip file must hold one table, and this has {len(tables)} "
                f"({', '.join(tables[:5])}); unpack it, and name the files"
            )
        return archive.open(tables[0])  # which keeps the file open


@contextmanager
def unpacked(file: UserFile) -> Iterator[UserFile]:
    """Give a temporary unpacked copy of a compressed file, and any other file as it is."""
    if file.kind not in PACKED:
        yield file
        return
    with tempfile.TemporaryDirectory(prefix="jhgsr-", ignore_cleanup_errors=True) as folder:
        inner, opener = replace(file, path=Path(folder, "unpacked")), PACKED[file.kind]
        with (
            file.read_as("a compressed file", "; it is damaged or incomplete"),
            opener(file.path) if opener else _zipped_table(file) as content,
            inner.path.open("wb") as copy,
        ):
            while copy.write(content.read(2**20)):
                file.check_unpacked_size(copy.tell())
        if inner.kind in PACKED:
            raise InputError(f"{file}: an archive within an archive; unpack it, and name the files")
        yield inner
