"""The text encoding of a file."""

import codecs
from pathlib import Path

from jhgsr_cli.reading.formats.user_file import UserFile
from jhgsr_cli.support.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
WINDOWS = "cp1252"


def _first_non_utf8(path: Path) -> bytes | None:
    decoder = codecs.getincrementaldecoder("utf-8")()
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            try:
                decoder.decode(block)
            except UnicodeDecodeError:
                return block
    return None


def detect_encoding(file: UserFile, names_matter: bool = True) -> str:
    """Tell the encoding by a byte-order mark, or else UTF-16 by its zero bytes. Other text is UTF-8
    if it is valid as that, and else Windows-1252.

    A few names cannot tell Western code pages apart, so charset-normalizer is asked only whether
    the text is in another script altogether.
    """
    head = file.start(4096)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if b"\0" in head:
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
            return "utf-16-be" if even > odd else "utf-16-le"
        raise InputError(f"{file}: not a text file, nor a format that `jhgsr fit --help` names")
    block = _first_non_utf8(file.path)
    if block is None:
        return "utf-8"
    foreign = b"\n".join(line for line in block.splitlines() if not line.isascii())[:4096]
    high, letters = (
        sum(byte > 127 for byte in foreign),
        sum(bytes([byte]).isalpha() for byte in foreign),
    )
    if names_matter and high > max(letters, 5):
        from charset_normalizer import from_bytes

        guess = from_bytes(foreign).best()
        if guess is None or WINDOWS not in guess.could_be_from_charset:
            hint = f", perhaps {guess.encoding}" if guess else ""
            raise InputError(
                f"{file}: neither UTF-8 nor Windows-1252; name it with --encoding{hint}"
            )
    return WINDOWS
