"""Matching the names that a user types with those of cells and scenarios."""

from __future__ import annotations

import difflib
import unicodedata
from collections.abc import Hashable, Iterable, Sequence

from .words import listing, quote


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


def lookalike(name: Hashable, known: Iterable[str]) -> str | None:
    """A known name that differs from this one by little more than a slip of the pen."""
    texts = {name_key(one): one for one in known}
    close = difflib.get_close_matches(name_key(name)[:200], texts, 1, 0.85)
    return texts[close[0]] if close else None


def unknown_name(kind: str, name: Hashable, known: Iterable[Hashable]) -> ValueError:
    """The error for a name that matches nothing."""
    return ValueError(f"there is no {kind} {quote(name)}; {nearest_names(name, known)}")


def find_name(kind: str, name: str, known: Sequence[str]) -> str:
    """The known name that is this one, whatever its case and spaces."""
    for one in [name] * (name in known) + list(known):
        if name_key(one) == name_key(name):
            return one
    raise unknown_name(kind, name, known)


def require_unique(plural: str, names: Iterable[str]) -> None:
    """Refuse two names that would match each other."""
    seen: set[str] = set()
    for name in names:
        if name_key(name) in seen:
            raise ValueError(f"two {plural} are called {quote(name)}; rename one")
        seen.add(name_key(name))
