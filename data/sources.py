"""The two public data sets: addresses and checksums. README.md beside this file has the credits.

Checksums are of the numbers that are read, not of the files: the Swissvotes file grows with
every vote, and line endings change in transit.
"""

from dataclasses import dataclass

CANTONS = (
    "zh", "be", "lu", "ur", "sz", "ow", "nw", "gl", "zg", "fr", "so", "bs", "bl",
    "sh", "ar", "ai", "sg", "gr", "ag", "tg", "ti", "vd", "vs", "ne", "ge", "ju",
)  # fmt: skip
PAPER_YEARS, PAPER_VOTES = (2000, 2020), 185
STUDENT_COUNT = 32


@dataclass(frozen=True)
class Source:
    path: str  # within a data folder
    url: str
    checksum: str


_AUTHORS = (
    "https://raw.githubusercontent.com/reysam93/hidden_joint_inference/"
    "6904df38d5f0ad092313b1a7f25cac395d285b20/data/student_networks"
)
STUDENTS = tuple(
    Source(f"students/as{relation}.net.txt", f"{_AUTHORS}/as{relation}.net.txt", checksum)
    for relation, checksum in (
        (7, "bf12a13e6f0a397b53d8f763e2d59d2ad9b7327c01130660f24cb9537538c710"),
        (9, "f101328d972d68c84f8a6154cf9c4387be64dd64d83bcf30ef685ed385b7e5b1"),
        (12, "33f53da57d88e38ffe3502dc9040e3a628e726db1382a5244a749cf666b1df3f"),
    )
)
SWISSVOTES = Source(
    "swissvotes/swissvotes_dataset.csv",
    "https://swissvotes.ch/page/dataset/swissvotes_dataset.csv",
    "4f37d486940e85f83a27f2998e7c35c207d85f9fd54631d0785e88ad2a309b7b",
)
