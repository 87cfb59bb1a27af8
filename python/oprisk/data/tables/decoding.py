"""From a text file's bytes to UTF-8 with plain spaces and line ends."""

from __future__ import annotations

import codecs
import re
import unicodedata

from ...text.notice import Notice, assumption
from ...text.options import spell
from ...text.words import quote
from .column import plain_text

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_COMMON_WESTERN = "[\x00-\x7fáàâäãåæçéèêëíîïñóôöõøúùûüßÄÅÉÖØÜ€£’\xa0]*"
_LEGACY = [
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "iso8859_2", "iso8859_15"),
    *("cp850", "cp852", "cp866", "koi8_r", "mac_roman", "cp932", "gb18030", "cp949", "cp950"),
]


def to_utf8(data: bytes, encoding: str | None) -> tuple[bytes, list[Notice]]:
    """The file's text, each line ending in a line feed."""
    notes: list[Notice] = []
    if encoding is not None or not data.isascii() or b"\0" in data:
        encoding = encoding or _unicode_form(data)
        text, notes = (_decode(data, encoding), []) if encoding else _guess(data)
        text = text.rstrip("\0")
        if "\0" in text:
            line = text.count("\n", 0, text.index("\0")) + 1
            raise ValueError(
                f"line {line} holds a zero byte, so the file is damaged or is not text; export "
                f"it again, or name its encoding with {spell('encoding')}"
            )
        data = plain_text(text).encode(errors="replace")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.removesuffix(b"\x1a")  # the end-of-file mark of DOS
    return data if data.endswith(b"\n") else data + b"\n", notes


def _decode(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        example = spell("encoding", "cp1252")
        raise ValueError(f"{quote(encoding)} is not an encoding; try {example}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"line {line} is not valid {encoding}; name the file's encoding, as in "
            f"{spell('encoding', 'cp1252')}"
        ) from None


def _unicode_form(data: bytes) -> str | None:
    """The encoding that a mark, or the zero bytes of UTF-16, show."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if (
            high_bytes.count(0)
            > 0.4 * len(high_bytes)
            > 0.5 * (head.count(0) - high_bytes.count(0))
        ):
            return encoding
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", head.rstrip(b"\0"))) > len(head) / 50:
        raise ValueError("it is not a table; save it as CSV, XLSX, XLS, ODS or Parquet")
    return None


def _guess(data: bytes) -> tuple[str, list[Notice]]:
    try:
        return data.decode(), []
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    advice = f"if labels look wrong, name the encoding with {spell('encoding')}."
    text = data.decode(errors="surrogateescape")
    letters = re.findall("[^\x00-\x7f]", text[: 2**24])
    strays = sum("\udc80" <= letter <= "\udcff" for letter in letters)
    if 2 * strays <= len(letters):  # rows pasted in from another system
        note = f"The text is UTF-8 but for bytes, from line {line}, read as cp1252; {advice}"
        legacy = bytes(range(128, 256)).decode("cp1252", "replace")
        return text.translate(dict(enumerate(legacy, 0xDC80))), [assumption("mixed_encoding", note)]
    encoding = _code_page(data)
    note = f"The text is not UTF-8 and was read as {encoding}; {advice}"
    return _decode(data, encoding), [assumption("encoding", note)]


def _code_page(data: bytes) -> str:
    """Western Windows text where it reads as such; statistics are poor on a few short labels."""
    lines = dict.fromkeys(line for line in data[: 2**24].splitlines() if not line.isascii())
    sample = b"\n".join(list(lines)[:500]) or data
    if _is_western(sample.decode("cp1252", "replace")):
        return "cp1252"
    for encoding in ("cp850", "mac_roman"):
        if re.fullmatch(_COMMON_WESTERN, text := sample.decode(encoding)) and _is_western(text):
            return encoding
    import charset_normalizer

    best = charset_normalizer.from_bytes(sample, cp_isolation=_LEGACY).best()
    return "latin-1" if best is None else best.encoding


def _is_western(text: str) -> bool:
    """No unassigned byte, no sign inside a word, and no word of accented letters alone."""
    inside = set(re.findall(r"(?<=[A-Za-z])[^\x00-\x7f](?=[a-z¡-¿])", text)) - set("’‘´–—\xa0\xad·")
    return not (
        re.search(r"[\ufffdƒ]|[¡-ÿ]{4}|[a-z][À-ÞŠŽŸ][a-z]", text)
        or any(not unicodedata.category(sign).startswith("L") for sign in inside)
    )
