"""The names of the options, as Python arguments, as flags and as keys of a study file.

The library writes every option as a Python argument in backquotes, by ``spell``. Whatever shows a
message to someone who typed flags or keys passes it through ``respell``.
"""

from __future__ import annotations

import json
import re
import shlex
from collections.abc import Mapping
from typing import Literal, TypeAlias

from .words import printable

Spelling: TypeAlias = Literal["python", "flags", "keys"]

READING = """amount date sheet header_line encoding separator decimal date_order date_system sign
    event_id restated net recoveries currency currency_column exchange_rates inflation price_index
    price_year skip_unreadable where drop_duplicates""".split()  # noqa: SIM905
FITTING = """by threshold start end frequency severity tail_threshold trend
    ground_up""".split()  # noqa: SIM905
FIGURES = "level dependence quick seed simulated_years threads".split()  # noqa: SIM905
SCENARIOS = "columns where three_point one_in percent repeated_names".split()  # noqa: SIM905
STUDY = "scenarios prior allocate_to allocation_key previous title".split()  # noqa: SIM905
_FLAGS = {"start": "--from", "end": "--to"}

_NAMES = "|".join([*READING, *FITTING, *FIGURES, *SCENARIOS, *STUDY])
_OPTION = re.compile(rf"`({_NAMES})=([^`]*)`")
_PAIR = re.compile(r'("(?:[^"\\]|\\.)*"): ("(?:[^"\\]|\\.)*"|[^,}]+)')
# Release 0.1 saved its notes with both spellings, as in: trend=True / --trend
_BOTH_SPELLINGS = re.compile(
    rf'\b({_NAMES})=(?:(True)? / --[a-z-]+|("(?:[^"\\]|\\.)*"|\S+) / --[a-z-]+ '
    r"(?:'[^']*'|\S+?(?=[.,;:]?(?:\s|$))))"
)


def flag(name: str) -> str:
    """The command's flag for an argument of the library."""
    return _FLAGS.get(name, "--" + name.replace("_", "-"))


def spell(name: str, value: object = ...) -> str:
    """An option for a message, with a value to try. A mapping's values are written bare.

    >>> spell("by"), spell("decimal", ","), spell("exchange_rates", {"USD": "RATE"})
    ('`by=`', '`decimal=","`', '`exchange_rates={"USD": RATE}`')
    """
    if isinstance(value, Mapping):
        text = "{" + ", ".join(f"{_literal(key)}: {item}" for key, item in value.items()) + "}"
    else:
        text = "" if value is ... else "True" if value is True else _literal(value)
    return f"`{name}={text}`"


def spell_texts(name: str, texts: Mapping[str, str]) -> str:
    """An option that maps text to text.

    >>> respell(spell_texts("columns", {"typical": "Impact, EUR"}), "flags")
    "--columns 'typical=Impact, EUR'"
    """
    return spell(name, {key: _literal(text) for key, text in texts.items()})


def _literal(value: object) -> str:
    return printable(json.dumps(value, ensure_ascii=False)).replace("`", "\\u0060")


def respell(text: str, spelling: Spelling) -> str:
    """A message with its options as its reader types them.

    >>> message = f"Try {spell('trend', True)} or {spell('end', 2023)}."
    >>> respell(message, "flags"), respell(message, "keys")
    ('Try --trend or --to 2023.', 'Try `trend = true` or `end = 2023`.')
    """
    if spelling == "python":
        return text
    return _OPTION.sub(_as_flag if spelling == "flags" else _as_key, text)


def _as_flag(option: re.Match[str]) -> str:
    name, value = option.groups()
    if value in ("", "True"):
        return flag(name)
    try:
        if value.startswith("{"):
            words = [
                f"{json.loads(key)}=" + (json.loads(item) if item.startswith('"') else item)
                for key, item in _PAIR.findall(value)
            ]
        else:
            words = [str(json.loads(value))]
    except ValueError:  # a user's own text, which only looks like an option
        return option[0]
    return printable(" ".join(f"{flag(name)} {shlex.quote(word)}" for word in words))


def _as_key(option: re.Match[str]) -> str:
    name, value = option.groups()
    value = "true" if value == "True" else _PAIR.sub(r"\1 = \2", value)
    return f"`{name} = {value}`" if value else f"`{name}`"


def with_one_spelling(text: str) -> str:
    """A note that release 0.1 saved, with its options as ``spell`` writes them.

    >>> with_one_spelling("Try start= / --from, or end=2023 / --to 2023.")
    'Try `start=`, or `end=2023`.'
    """
    return _BOTH_SPELLINGS.sub(lambda old: f"`{old[1]}={old[2] or old[3] or ''}`", text)
