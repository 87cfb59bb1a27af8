"""Thousands and millions: after a number (1.2m), or stated for a column (EUR '000)."""

from __future__ import annotations

import re

from .currencies import currency_code
from .vocabulary import fold

SCALE_NAMES = {
    -2: "cents",
    0: "units",
    3: "thousands",
    4: "tens of thousands",
    5: "lakhs",
    6: "millions",
    7: "crores",
    8: "hundreds of millions",
    9: "billions",
    12: "trillions",
}
# "Mil" is a thousand in Spanish and a million in English, and a German "Billion" is 1e12, so
# neither "mil" nor "Billionen" is here.
_WORDS = {
    3: "thousands? thous thsd ths tausend[e]? tsd milliers? migliaia mila milhar(?:es)? "
    "duizend(?:en|tallen)? tusen(?:tals?)? tusinde? tuhat(?:ta)? tys(?:iac[a-z]*)? "
    "tis(?:ic[a-z]*)? ezer тыс[а-я]* χιλ[α-ω]*",
    5: "lakhs? lacs?",
    6: "mill?ion(?:s|en|er|i|e|y|ow|ach)? millon(?:es)? milhao milhoes miljo[eo]?n[a-z]* millio "
    "mio mln mill mn mil\\. млн миллион[а-я]*",
    7: "crores? cr\\.",
    9: "billions? mill?iard[a-z]* miljard[a-z]* bilhao bilhoes bil bn bln mrd mld mdr mds млрд",
    12: "trillions? tn trn",
}
_PATTERNS = {power: re.compile(words.replace(" ", "|")) for power, words in _WORDS.items()}
_LETTERS = {"k": 3, "m": 6, "mm": 6, "b": 9}
_IDEOGRAPHS = {"百万": 6, "十[亿億]": 9, "千": 3, "万": 4, "[亿億]": 8}
# '000, $000, 000s, x1000 or in 1,000: but not the end of a figure such as 10,000.
_ZEROS = re.compile(
    r"(?:(?<![\d.,' ])|(?<!\d)[.,' ]|(?:\bin|\ben|\bw|\bi|[x×*(\[]) ?[$€£]? ?1[.,' ]?)"
    r"(000(?:[.,' ]?000){0,2})(?![.,' ]?\d)"
)
_EXPONENT = re.compile(r"(?<![\d.,])(?:10(?:\^|\*\*)|1[eE]\+?0?)([369])(?!\d)")
# (EUR 1000), where the brackets hold nothing else.
_AFTER_CURRENCY = re.compile(r"[(\[]([A-Z]{3}|[$€£]) ?1((?:[.,' ]?000){1,3})[)\]]")
_ENGLISH = re.compile(r"\b(loss(es)?|amounts?|costs?|damages?|in)\b|\bmil\.", re.IGNORECASE)


def magnitude(word: str) -> int | None:
    """The power of ten that a word after a number stands for, as 6 for 'm' or 'Mio.'."""
    plain = fold(word).rstrip(".")
    return _LETTERS.get(plain) or _spelled(plain)


def _spelled(word: str) -> int | None:
    return next((power for power, words in _PATTERNS.items() if words.fullmatch(word)), None)


def with_currency(word: str) -> tuple[int, str] | None:
    """The power and the currency of a word such as TEUR, kEUR, M€, EURm or tkr."""
    for mark, rest in ((word[:1], word[1:]), (word[-1:], word[:-1]), (word[-2:], word[:-2])):
        power = 3 if mark in "tT" and word.startswith(mark) else magnitude(mark)
        is_sign = len(rest) != 2 or rest.lower() in ("kr", "zł") or "$" in rest
        # "Mean", "trub" and "Krone" are words; MEUR, Meur and mUSD are not.
        is_code = rest.isupper() or rest.lower() in ("eur", "euro", "usd", "gbp", "chf", "sek")
        if power and is_sign and (is_code or len(rest) < 3) and (code := currency_code(rest)):
            return None if currency_code(word) else (power, code)
    return None


def scale_in_header(header: str) -> int:
    """The power of ten that a column's header states, or 0."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|[A-Z]{3}|(?:K|MM?)\b)|_", " ", header[:200])
    text = re.sub("[’‘`´]", "'", text)
    if zeros := _ZEROS.search(text.lower()):
        return zeros[1].count("0")
    if exponent := _EXPONENT.search(text):
        return int(exponent[1])
    if (after := _AFTER_CURRENCY.search(text)) and currency_code(after[1]):
        return after[2].count("0")
    for sign, power in _IDEOGRAPHS.items():
        if re.search(f"(?<![十百千]){sign}[円元]", text):
            return power
    text = re.sub(r"\d[\d.,]* ?[^\W\d]+", " ", text)  # a figure, as in "losses over 1 million"
    tokens = re.findall(r"(?:[^\W\d]|[$€£¥&])+", text)
    if re.search(r"\bmiles de millones\b", text.lower()):
        return 9
    for place, token in enumerate(tokens):
        beside = tokens[max(place - 1, 0) : place + 2]
        priced = any(map(currency_code, beside))
        if found := _spelled(fold(token)) or (with_currency(token) or (0,))[0]:
            return found
        if token.lower() == "mil" and "R$" not in beside and _ENGLISH.search(text):
            return 6
        if token.lower() in ("miles", "mil") and (priced or {"de", "en", "em"} & set(beside)):
            return 3 if token.lower() == "miles" or "R$" in beside or "em" in beside else 0
        # A letter alone counts beside a currency or at the end: "Loss (k)", but not "K factor".
        last = place == len(tokens) - 1 > 0 and token.lower() != "b"
        if token.lower() in _LETTERS and (priced or last):
            return _LETTERS[token.lower()]
    return 0


def scale_in_title(title: str) -> int:
    """The power that a line above the table states, as in 'All amounts in EUR thousands'."""
    stated = re.search(r"(?:\b(?:in|en|em|w|i|в|unit|einheit)\b|\()(.{1,40})", title, re.IGNORECASE)
    if stated is None:  # "Billion-dollar disasters" states no unit; "EUR million" does
        words = title.split()
        is_unit = len(words) <= 3 and any(currency_code(w) or with_currency(w) for w in words)
        return scale_in_header(title) if is_unit else 0
    return scale_in_header("in " + stated[1]) or scale_in_title(title[stated.start(1) :])


def format_text(code: str) -> str:
    """What a spreadsheet's number format prints beside a positive number."""
    found = re.findall(
        r'"([^"]*)"|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|\\(.)|([$€£¥ ])', code.split(";")[0]
    )
    return "".join("".join(parts) for parts in found).strip()


def scale_in_format(code: str) -> int:
    """The power in a format such as 0.0"k". With a comma, as in 0.0,"k", the cell is in units."""
    if re.search(r"[0#][,.]+(?![0#?,.])", re.sub(r'"[^"]*"|\[[^\]]*\]', " ", code)):
        return 0
    return scale_in_header("in " + format_text(code))
