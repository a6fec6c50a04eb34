"""Small text files as editors and spreadsheets save them."""

import codecs
import os
import re
import unicodedata

from .checks import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | dict.fromkeys("\u2018\u2019\u201c\u201d", '"')
    | {"\u066b": "."}
    | dict.fromkeys("\u200b\ufeff\x1a", "")
)
# Between thousands, as in France and Switzerland. No list is separated by these.
_THOUSANDS = re.compile(r"(?<![\d.])(\d)['\u2019\u00a0\u2009\u202f\u066c](\d{3})(?!\d)")
_WORKBOOKS = (b"PK\3\4", b"\xd0\xcf\x11\xe0")


def decode(data: bytes) -> str:
    """Text in UTF-8, UTF-16 or UTF-32, else in Latin-1: all that we parse is ASCII anyway."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data[0] == 0 else "utf-16-le", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def normalised(text: str) -> str:
    """`text` with typographic dashes, quotes, spaces and digits replaced by ASCII."""
    text = re.sub(r"[^\D0-9]", lambda digit: str(int(digit[0])), text)
    return unicodedata.normalize("NFKC", _THOUSANDS.sub(r"\1\2", text)).translate(_PLAIN)


def read_text(path: str | os.PathLike[str], max_bytes: int) -> str:
    """The whole of a text file that may hold at most `max_bytes`."""
    try:
        with open(path, "rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(str(path), (error.strerror or "cannot be read").lower()) from None
    if len(data) > max_bytes:
        raise InputError(str(path), f"is larger than the limit of {max_bytes >> 20} MiB")
    if not data:
        raise InputError(str(path), "is empty")
    if data.startswith(_WORKBOOKS):
        raise InputError(str(path), "is a workbook or an archive, not text; save it as CSV")
    return decode(data)
