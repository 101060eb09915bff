"""A file to bytes, and bytes to text in any common encoding."""

import codecs
import re
import sys
from pathlib import Path

from mcsgen import limits
from mcsgen.files import PathLike
from mcsgen.tables.account import Account
from mcsgen.tables.rows import SAMPLE_ROWS, too_many_rows

_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (b"\xff\xfe", b"\xfe\xff"),
}
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_UNICODE = re.compile("[^\x00-\x7f\udc80-\udcff]")
_MARKUP = re.compile(
    r"\s*(<\?xml|<!doctype \w|<!--|<[a-z][\w:]*(?:\s[^<>]*)?>\s*<|<html)", re.IGNORECASE
)
_COLOUR_CODES = re.compile(r"\x1b\[[0-9;]*m")


def read_bytes(path: PathLike) -> bytes:
    """The content of a file, or of standard input for "-"."""
    most = limits.MAX_TABLE_BYTES
    if str(path) == "-":
        raw = sys.stdin.buffer.read(most + 1)
    elif not Path(path).exists():
        raise ValueError("there is no such file. Check the path.")
    elif Path(path).is_dir():
        raise ValueError("it is a folder. Give the table's file.")
    elif Path(path).stat().st_size > most:
        raw = None
    else:
        try:
            with Path(path).open("rb") as file:
                raw = file.read(most + 1)
        except OSError as error:
            raise ValueError(f"{error.strerror}.") from None
    if raw is None or len(raw) > most:
        raise ValueError(f"it is larger than {most:,} bytes, the limit for a table. Split it.")
    return raw


def _decoded(raw: bytes, encoding: str | None, account: Account) -> str:
    encoding = encoding or next(
        (name for name, marks in _MARKS.items() if raw.startswith(marks)), None
    )
    start = raw[:2000]
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        return raw.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"--encoding {encoding!r} is not known; try utf-8 or cp1252.") from None
    except UnicodeError:
        if encoding:
            raise ValueError(
                f"it is not {encoding} text. Set --encoding, or save it as CSV."
            ) from None
    return _with_code_page(raw, account)


def _with_code_page(raw: bytes, account: Account) -> str:
    """Windows-1252: for every byte, or for the stray ones of a file that is mostly UTF-8."""
    text = raw.decode(errors="surrogateescape")
    unicode, stray = (len(found.findall(text[:1_000_000])) for found in (_UNICODE, _STRAY_BYTE))
    mostly_utf8 = unicode >= max(stray, 1)
    part = "Part of the file" if mostly_utf8 else "The file"
    account.note(
        f"{part} is not UTF-8 and was read as Windows-1252; if names look wrong, set --encoding."
    )
    if not mostly_utf8:
        return raw.decode("cp1252", errors="replace")
    return _STRAY_BYTE.sub(
        lambda byte: byte[0].encode(errors="surrogateescape").decode("cp1252", "replace"), text
    )


def decode(raw: bytes, encoding: str | None, account: Account) -> str:
    """The text, with plain line ends."""
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("it is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    if max(raw.count(b"\n"), raw.count(b"\r")) > limits.MAX_TABLE_ROWS + SAMPLE_ROWS:
        raise too_many_rows()
    text = _decoded(raw, encoding, account).lstrip("\ufeff").rstrip("\x1a")
    if "\r" in text:
        text = re.sub(r"\r+\n?", "\n", text)
    if "\0" in text:  # fixed-width exports pad their cells with it
        text = re.sub(r"(?<=[^\0\n])\0+(?=[,;\t|\"\n]|$)", "", text)
    if re.search(r"[\x00-\x08]", text[:10_000]):
        raise ValueError(
            "it is not text. Unpack it if it is compressed, or save it as CSV or .xlsx."
        )
    if markup := _MARKUP.match(text):
        what = "HTML" if re.search("<(html|table|!doctype h)", markup[0], re.IGNORECASE) else "XML"
        what += " (a Prism project)" * ("GraphPadPrism" in text[:2000])
        raise ValueError(f"it is {what}, whatever its name. Export its table as CSV or .xlsx.")
    return _COLOUR_CODES.sub("", text)
