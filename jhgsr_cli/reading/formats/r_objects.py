"""The vectors and lists in R's files, with their attributes. No code in them is run.

rdata parses the file. Its own conversion would not do: it keys a list by its names, and so loses
every item whose name is repeated or empty.
"""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from jhgsr_cli.reading.formats.user_file import UserFile


class RObject(NamedTuple):
    values: Any  # a masked array of numbers or strings, a list of objects, or None for all else
    attributes: Mapping[str, "RObject"] = {}

    def attribute(self, name: str) -> list[Any]:
        """Return the items of an attribute, with None for NA. One that is absent has none."""
        values = self.attributes.get(name, NULL).values
        return list(values.tolist()) if isinstance(values, np.ndarray) else values or []

    def inherits(self, kind: str) -> bool:
        return kind in self.attribute("class")


NULL = RObject(None)


class _Converter(NamedTuple):
    rdata: Any
    encoding: str  # of the strings that do not declare one

    def _string(self, parsed: Any) -> str | None:
        text = self.rdata.conversion.convert_char(parsed, default_encoding=self.encoding)
        return text.decode("cp1252", errors="replace") if isinstance(text, bytes) else text

    def _pairs(self, parsed: Any) -> Iterator[tuple[str, RObject]]:
        """Yield the names and items of a linked list, which holds attributes or a workspace."""
        while parsed is not None and parsed.info.type.name == "LIST":
            symbol = parsed.tag and (parsed.tag.referenced_object or parsed.tag)
            item, parsed = parsed.value
            yield (symbol and self._string(symbol.value)) or "", self.convert(item)

    def convert(self, parsed: Any) -> RObject:
        values: Any
        match parsed.info.type.name:
            case "LGL" | "INT" | "REAL" | "CPLX":
                values = np.ma.asarray(parsed.value)
            case "STR":
                values = np.ma.array(list(map(self._string, parsed.value)), dtype=object)
            case "VEC":
                values = list(map(self.convert, parsed.value))
            case "LIST":
                names, items = zip(*self._pairs(parsed), strict=True)
                return RObject(list(items), {"names": RObject(np.ma.array(names, dtype=object))})
            case _:
                return NULL
        return RObject(values, dict(self._pairs(parsed.attributes)))


def read_object(file: UserFile, encoding: str | None) -> RObject:
    """Return the object of an rds file, or a list of those in a workspace."""
    rdata = file.library("rdata", "an R file")
    with (
        file.read_as("a file of R", "; in R, write the table alone with saveRDS or write.csv"),
        warnings.catch_warnings(action="ignore"),  # of the file's suffix, and of encodings
    ):
        parsed = rdata.parser.parse_file(file.path)
        return _Converter(rdata, encoding or parsed.extra.encoding or "utf-8").convert(
            parsed.object
        )
