"""What the user said about how to read a register."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...text.options import spell
from ...text.words import listing

_CHOICES = {
    "three_point": ("pert", "lognormal"),
    "one_in": ("years", "events"),
    "percent": ("points", "fractions"),
    "repeated_names": ("add", "average"),
}


@dataclass(frozen=True)
class RegisterOptions:
    """The options of ``read_register`` that say what its columns and cells mean."""

    columns: Mapping[str, str] = field(default_factory=dict)
    three_point: str | None = None
    one_in: str | None = None
    percent: str | None = None
    repeated_names: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) is not None and value not in choices:
                raise ValueError(
                    f"{spell(name)} must be {listing(choices, 'or')}, got {value!r:.60}"
                )
        if not isinstance(self.columns, Mapping):
            raise ValueError(
                f"{spell('columns')} must map roles to headers, got {self.columns!r:.60}"
            )


def either(name: str) -> tuple[str, str]:
    """The two settings of an option, for a message."""
    first, second = _CHOICES[name]
    return spell(name, first), spell(name, second)
