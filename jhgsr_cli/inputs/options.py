"""What a user may say about how to read their files; None means "detect it"."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    covariance: bool = False
    transpose: bool = False
    center: bool = True
    group_by: str | None = None
    columns: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    drop_missing: bool = False
    parts: tuple[str, ...] = ()  # sheets of a workbook, or variables of an archive
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    skip_rows: int = 0
