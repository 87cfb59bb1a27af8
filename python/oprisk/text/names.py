"""Matching the names that a user types with those of cells and scenarios."""

from __future__ import annotations

import difflib
import unicodedata
from collections.abc import Hashable, Iterable

from .words import listing


def name_text(name: Hashable) -> str:
    """A name as it is printed: the labels of a tuple are joined by slashes."""
    return " / ".join(map(str, name)) if isinstance(name, tuple) else str(name)


def name_key(name: Hashable) -> str:
    """What is left of a name without its case and spaces.

    >>> name_key(("Retail", "External  Fraud")) == name_key("retail/external fraud")
    True
    """
    return "".join(unicodedata.normalize("NFKC", name_text(name)).casefold().split())


def nearest_names(name: Hashable, known: Iterable[Hashable]) -> str:
    """The end of a message about an unknown name: the likely ones, or else all of them.

    >>> nearest_names("Frod", ["Fraud", "Damage"])
    "did you mean 'Fraud'?"
    """
    texts = {name_key(one): name_text(one) for one in known}
    key = name_key(name)[:200]
    close = [one for one in texts if key and key in one] or difflib.get_close_matches(key, texts)
    if close:
        return f"did you mean {listing((texts[one] for one in close), 'or', 5)}?"
    return f"there are only {listing(texts.values())}" if texts else "there are none"
