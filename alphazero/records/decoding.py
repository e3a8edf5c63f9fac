"""From a file's bytes to its text, however it was saved.

The second byte of a GBK, Big5 or Shift-JIS character may look like a bracket or a backslash, so
the wrong code page would not only mar a comment of an SGF file: it could swallow a move. So the
brackets decide first, then what the file declares, and only then chardet's guess.
"""

import codecs
import io
import re
import unicodedata
from contextlib import suppress
from itertools import islice
from typing import BinaryIO

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),  # It comes before UTF-16, whose mark it starts with.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_DECLARED = re.compile(rb"""(?:CA\[|<\?xml[^>]* encoding=["'])([\w-]{1,20})[\]"']""")
_SUPERSETS = {"gb2312": "gb18030", "gbk": "gb18030", "shift_jis": "cp932", "euc_kr": "cp949"}
# A name is too short to tell all code pages apart, so only these are guessed.
_GUESSED = ("gb18030", "cp932", "cp949", "big5hkscs", "cp1252", "cp1251", "koi8-r")
# Short GBK text often reads as Big5 or Korean too. It is the commonest, so it wins a close call.
_HEAD_START = {"gb18030": 1.4}
_CORES = {
    "gb2312": "gb18030",
    "shift_jis": "cp932",
    "euc_kr": "cp949",
    "big5": "big5hkscs",
    "iso8859-1": "cp1252",
}
_WORD_BEYOND_ASCII = re.compile(rb"\w{0,12}+(?:[\x80-\xff]++[@-~]?\w*+)++")
_WORDS_JUDGED = 2000
_BLOCK = 2**20


def _unpaired_brackets(text: str) -> int:
    plain = re.sub(r"\\.", "", text, flags=re.DOTALL)
    return abs(plain.count("[") - plain.count("]"))


def _likeliest(data: bytes, pages: list[str]) -> str:
    """chardet sees only the words beyond ASCII, because the moves would drown them."""
    words = (found[0] for found in islice(_WORD_BEYOND_ASCII.finditer(data), _WORDS_JUDGED))
    sample = b" ".join(words)
    for page in pages:  # Full-width commas and brackets alone give chardet no language to go by.
        if unicodedata.normalize("NFKC", sample.decode(page, errors="replace")).isascii():
            return page

    import chardet  # It is slow to load, and few files need it.

    if int(chardet.__version__.partition(".")[0]) < 7:
        confidence = _confidence_of_old_chardet(sample)
    else:
        guesses = chardet.detect_all(
            sample, ignore_threshold=True, include_encodings=_GUESSED, compat_names=False
        )
        confidence = {guess["encoding"]: guess["confidence"] for guess in guesses}
    return max(pages, key=lambda page: confidence.get(page, 0) * _HEAD_START.get(page, 1))


def _confidence_of_old_chardet(sample: bytes) -> dict[str | None, float]:
    """Colab has chardet 5, which judges no short text, and takes nearly anything for Latin."""
    import chardet

    confidence: dict[str | None, float] = {}
    for core, page in _CORES.items():  # Most text keeps to the oldest part of its code page.
        with suppress(UnicodeError):
            sample.decode(core)
            confidence[page] = 0.1
    is_latin = 2 * sum(byte > 127 for byte in sample) < len(sample)
    for guess in chardet.detect_all(b" ".join([sample] * 8), ignore_threshold=True):
        with suppress(LookupError):
            name = codecs.lookup(guess["encoding"] or "ascii").name
            if (page := _CORES.get(name, name)) != "cp1252" or is_latin:
                confidence[page] = max(confidence.get(page, 0), guess["confidence"])
    return confidence


def _declared(data: bytes) -> str | None:
    with suppress(LookupError, UnicodeError):
        if found := _DECLARED.search(data):
            name = codecs.lookup(found[1].decode()).name
            if b"(;B[aa]+\\u)".decode(name) == "(;B[aa]+\\u)":
                return _SUPERSETS.get(name, name)
    return None


def _first_block_beyond_utf8(file: BinaryIO) -> bytes | None:
    """Blocks end with a line or a game, so that they split no character and no brackets."""
    rest = b""
    while block := rest + (more := file.read(_BLOCK)):
        end = (block.rfind(b"(;") + 1 or block.rfind(b"\n") + 1) if len(more) == _BLOCK else 0
        block, rest = (block[:end], block[end:]) if end else (block, b"")
        try:  # A block with neither may still end inside a character.
            _, length = codecs.utf_8_decode(block, "strict", len(more) < _BLOCK)
        except UnicodeError:
            return block
        rest = block[length:] + rest
    return None


def _encoding(file: BinaryIO) -> str:
    start = file.read(4096)
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    odd, even = start[1:400:2].count(0), start[:400:2].count(0)
    if 8 * max(odd, even) > len(start[:400]):
        return "utf-16-le" if odd > even else "utf-16-be"
    file.seek(0)
    if (data := _first_block_beyond_utf8(file)) is None:
        return "utf-8"
    declared, unpaired = _declared(start), {}
    for page in filter(None, (declared, *_GUESSED, "latin-1")):
        with suppress(UnicodeError):
            unpaired[page] = _unpaired_brackets(data.decode(page))
    pages = [page for page, count in unpaired.items() if count == min(unpaired.values())]
    return declared if declared and declared in pages else _likeliest(data, pages)


def encoding_of(file: BinaryIO) -> str:
    """By the byte-order mark, or UTF-8, or else the code page that reads best."""
    encoding = _encoding(file)
    file.seek(0)
    return encoding


def decode(data: bytes) -> str:
    return data.decode(encoding_of(io.BytesIO(data)), errors="replace")
