"""Currency codes and signs."""

from __future__ import annotations

import re
from collections.abc import Collection

from ...text.words import printable

_ISO = (
    "AED ARS AUD BDT BGN BHD BRL CAD CHF CLP CNH CNY COP CZK DEM DKK EGP EUR FRF GBP GHS HKD HRK "
    "HUF IDR ILS INR ISK JOD JPY KES KRW KWD KZT LKR MAD MXN MYR NGN NOK NZD OMR PEN PHP PKR PLN "
    "QAR RON RSD RUB SAR SEK SGD THB TND TRY TWD UAH USD UYU VND XAF XOF ZAR"
)
_NAMES = {code: code for code in _ISO.split()} | {
    **{"€": "EUR", "EURO": "EUR", "EUROS": "EUR", "£": "GBP", "₹": "INR", "₽": "RUB"},
    **{"₩": "KRW", "₺": "TRY", "₪": "ILS", "₴": "UAH", "ZŁ": "PLN", "KČ": "CZK", "FT": "HUF"},
    **{"US$": "USD", "C$": "CAD", "CA$": "CAD", "A$": "AUD", "AU$": "AUD", "NZ$": "NZD"},
    **{"HK$": "HKD", "S$": "SGD", "R$": "BRL", "FR": "CHF", "SFR": "CHF", "LEI": "RON"},
    **{"$": "$", "¥": "¥", "￥": "¥", "KR": "KR"},
}
_ALSO_WORDS = {"ars", "cop", "dem", "lei", "mad", "pen", "ron", "rub", "try"}
SHARED_SIGNS = {
    "$": {"USD", "CAD", "AUD", "NZD", "HKD", "SGD", "MXN", "ARS", "CLP", "COP", "TWD"},
    "¥": {"JPY", "CNY"},
    "KR": {"DKK", "NOK", "SEK", "ISK"},
}


def currency_code(text: str) -> str | None:
    """The code for a currency's code or sign; a sign of several currencies stands for itself."""
    return _NAMES.get(text.strip(" .").upper())


def currency_name(text: str) -> str:
    """The code for a currency, or the text in capitals if it is not a known one."""
    return currency_code(text) or printable(text.strip().upper())


def currency_in(header: str) -> str | None:
    """The one currency that a header such as 'Gross Loss (EUR)' names."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z]{3})", " ", header)
    tokens = re.findall(r"[A-Z]{0,2}\$|[€£¥]|[^\W\d_]{3,}", spaced)
    tokens = [
        re.sub(r"^[kKmMT](?=EUR$|USD$|GBP$|CHF$|[SND][EOK]K$)|(?<=^[A-Z]{3})(k|m|mn|bn)$", "", t)
        for t in tokens
    ]
    tokens = [token for token in tokens if token.isupper() or token.lower() not in _ALSO_WORDS]
    found = {code for token in tokens if (code := currency_code(token))}
    found = {resolve_sign(code, found) for code in found}
    return found.pop() if len(found) == 1 else None


def resolve_sign(name: str, others: Collection[str]) -> str:
    """'$' as the only dollar among the other currencies, and so for other shared signs."""
    fitting = SHARED_SIGNS.get(name, set()).intersection(others)
    return fitting.pop() if len(fitting) == 1 else name
