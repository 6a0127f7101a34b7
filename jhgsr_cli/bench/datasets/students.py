"""The students' relations: lines of `from to weight`, numbered from 1."""

import re
from pathlib import Path

import numpy as np

from jhgsr_cli.data.sources import STUDENT_COUNT
from jhgsr_cli.reading.formats.user_file import UserFile
from jhgsr_cli.support.arrays import Floats, without_diagonal
from jhgsr_cli.support.errors import InputError


def read_relation(path: Path) -> Floats:
    """Read a relation as an undirected, unweighted graph, in which two students are joined if
    either names the other."""
    graph = np.zeros((STUDENT_COUNT, STUDENT_COUNT))
    text = path.read_text(UserFile.at(path).encoding())
    for number, line in enumerate(text.splitlines(), 1):
        if not line.strip():
            continue
        arc = re.fullmatch(r"\s*(\d+)[\s,;]+(\d+)[\s,;]+\d+(?:\.\d*)?\s*", line, re.ASCII)
        ends = [int(end) - 1 for end in arc.groups()] if arc else [-1]
        if not all(0 <= end < STUDENT_COUNT for end in ends):
            raise InputError(
                f"{path}, line {number}: expected `from to weight` with students 1 to "
                f"{STUDENT_COUNT}"
            )
        graph[ends, ends[::-1]] = 1
    if not without_diagonal(graph).any():
        raise InputError(f"{path}: holds no relation")
    return without_diagonal(graph)
