"""From a file's bytes to its text, however it was saved.

The second byte of a GBK or Shift-JIS character may look like a bracket or a backslash, so the
wrong code page would not only mar a comment of an SGF file: it could swallow a move.
"""

import codecs
import re
from contextlib import suppress

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),  # Before UTF-16, whose mark it starts with.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_DECLARED = re.compile(rb"CA\[([\w-]{1,20})\]")
_SUPERSETS = {"gb2312": "gb18030", "gbk": "gb18030", "shift_jis": "cp932", "euc_kr": "cp949"}
_SAMPLE = 2000  # Characters beyond ASCII that a code page is judged on


def _is_usual(character: str, run: str, encoding: str) -> bool:
    """Whether people who use this code page would write that, within this run of non-ASCII."""
    if encoding in ("cp1252", "latin-1"):
        return len(run) <= 2 and (character.isalpha() or character in "\u00a0–—‘’“”…°×")
    if encoding == "gb18030":
        return len(run) > 1 and bool(character.encode("gb2312", "ignore"))
    return b"\x81\x40" <= character.encode("shift_jis", "ignore") <= b"\x98\x72"


def _oddness(text: str, encoding: str, declared: bool) -> tuple[int, float]:
    """Brackets that do not pair up, and then the share of unusual characters."""
    plain = re.sub(r"\\.", "", text, flags=re.DOTALL)
    unpaired = abs(plain.count("[") - plain.count("]"))
    if declared:
        return unpaired, -1.0
    runs = re.findall(r"[^\x00-\x7f]+", text)[:_SAMPLE]
    usual = [_is_usual(each, run, encoding) for run in runs for each in run[:20]]
    return unpaired, usual.count(False) / max(len(usual), 1)


def _declared(data: bytes) -> str | None:
    with suppress(LookupError, UnicodeError):
        if found := _DECLARED.search(data[:4096]):
            name = codecs.lookup(found[1].decode()).name
            if b"(;B[aa]+\\u)".decode(name) == "(;B[aa]+\\u)":
                return _SUPERSETS.get(name, name)
    return None


def decode(data: bytes) -> str:
    """By the byte-order mark, or as UTF-8, or else in the code page that reads best."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, errors="replace")
    odd, even = data[1:400:2].count(0), data[:400:2].count(0)
    if 8 * max(odd, even) > len(data[:400]):
        return data.decode("utf-16-le" if odd > even else "utf-16-be", errors="replace")
    with suppress(UnicodeError):
        return data.decode()
    declared, readings = _declared(data), {}
    for page in filter(None, (declared, "gb18030", "cp932", "cp1252", "latin-1")):
        with suppress(UnicodeError):
            readings[page] = data.decode(page)
    return readings[min(readings, key=lambda it: _oddness(readings[it], it, it == declared))]
