"""The types in public signatures say something, and every one of ours is exported."""

import inspect
import re
from pathlib import Path

import oprisk as op

# These hold whatever a file or a constructor had, so no protocol or overload could say more.
UNTYPED = re.compile(r"(load|build_info|Capital.to_dict|\w+.parameters): return|Model.*options")
CALLED_BY_USERS = ("__init__", "__new__", "__call__", "__getitem__", "__iter__", "__mul__")


def public_things():
    for name in op.__all__:
        thing = getattr(op, name)
        if inspect.ismodule(thing):
            yield from ((each, getattr(thing, each)) for each in thing.__all__)
        else:
            yield name, thing


def is_public(name):
    return not name.startswith("_") or name in CALLED_BY_USERS


def annotations():
    """The module, the place and the text of each. An attribute counts as a return value."""
    for name, thing in public_things():
        members = {name: thing}
        for base in getattr(thing, "__mro__", ()):
            if base.__module__.startswith("oprisk"):
                for field, text in inspect.get_annotations(base).items():
                    if is_public(field):
                        yield base.__module__, f"{base.__name__}.{field}: return", str(text)
                members |= {
                    f"{base.__name__}.{k}": v for k, v in vars(base).items() if is_public(k)
                }
        for place, member in members.items():
            for wrapper in ("fget", "func", "__func__"):
                member = getattr(member, wrapper, member)
            if inspect.isfunction(member):
                for argument, text in member.__annotations__.items():
                    if is_public(argument):
                        yield member.__module__, f"{place}: {argument}", str(text)


def test_no_public_signature_holds_any():
    found = {
        place
        for _, place, text in annotations()
        if re.search(r"\bAny\b", text) and not UNTYPED.match(place)
    }
    assert sorted(found) == []


def test_returned_types_are_exported():
    sources = (path.read_text(encoding="utf-8") for path in Path(op.__file__).parent.rglob("*.py"))
    ours = {name for text in sources for name in re.findall(r"^class (\w+)", text, re.MULTILINE)}
    private = ours - {name for name, _ in public_things()}
    found = {
        f"{place} {word}"
        for _, place, text in annotations()
        for word in re.findall(r"\w+", text)
        if place.endswith(": return") and word in private
    }
    assert sorted(found) == []
