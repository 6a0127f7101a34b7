"""A user's file, whose bytes may lie elsewhere than its name says."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class UserFile:
    path: Path  # of the bytes, once unpacked
    label: str  # in messages
    name: str  # of its graph

    @classmethod
    def at(cls, path: Path) -> "UserFile":
        return cls(path, str(path), path.stem)

    def __str__(self) -> str:
        return self.label

    def start(self, count: int) -> bytes:
        with self.path.open("rb") as file:
            return file.read(count)
