"""Writes api.md from the signatures and docstrings of the public names."""

import dataclasses
import inspect
import re
from pathlib import Path

import oprisk as op

PAGE = Path(__file__).with_name("api.md")
OPENING = """# API reference

These are all the public names; whatever else can be imported may change. `help(name)` gives the
formula, the arguments and an example. A class lists only what it adds to its base.
`python docs/write_api.py` writes this page.
"""
SECTIONS = {
    "laws": "Frequency and severity distributions",
    "aggregate": "Annual loss distributions",
    "risk": "Risk measures, allocation and insurance",
    "dependence": "Dependence",
    "inference": "Fitting and uncertainty",
    **dict.fromkeys(
        ["data", "model", "capital", "storage", "study"], "From losses and scenarios to capital"
    ),
    "report": "The report",
    "": "Results, warnings and the installation",
}


def summary(thing):
    """The first paragraph of its docstring, as one line of a Markdown table."""
    text = " ".join((inspect.getdoc(thing) or "").split("\n\n")[0].split())
    return text.replace("``", "`").replace("|", "\\|")


def call(name, thing):
    def plain(parameter):
        default = parameter.default
        shown = type("Name", (), {"__repr__": lambda _: default.__name__})()
        is_class = inspect.isclass(default) and default is not parameter.empty
        return parameter.replace(annotation=parameter.empty, default=shown if is_class else default)

    parameters = inspect.signature(thing).parameters.values()
    return f"{name}{inspect.Signature([plain(p) for p in parameters if p.name != 'self'])}"


def is_built_by_users(kind):
    """Results are only returned, so their constructors are not shown."""
    return bool(re.search(rf"\b{kind.__name__}\(", "".join(re.findall(r">>>.*", kind.__doc__))))


def members(kind, public):
    """What the class has that no public base of it has."""
    own = [base for base in kind.__mro__ if base.__module__.startswith("oprisk")]
    inherited = {name for base in own[1:] if base in public for name in dir(base)}
    names = [
        name for base in reversed(own) for name in (*inspect.get_annotations(base), *vars(base))
    ]
    if dataclasses.is_dataclass(kind):
        names = [field.name for field in dataclasses.fields(kind)] + names
    shown = inspect.signature(kind).parameters if is_built_by_users(kind) else ()
    for name in dict.fromkeys(names):
        if not name.startswith("_") and name not in inherited and name not in shown:
            member = getattr(kind, name, None)
            yield call(name, member) if callable(member) else name


def row(name, thing, public):
    if not callable(thing):
        return f"| `{name}` | A constant. |"
    if not inspect.isclass(thing):
        return f"| `{call(name, thing)}` | {summary(thing)} |"
    base = next((base for base in thing.__mro__[1:] if base in public), None)
    parts = [summary(thing), f"A `{base.__name__}`." if base else ""]
    if own := [f"`{member}`" for member in members(thing, public)]:
        parts.append(f"Has {', '.join(own)}.")
    head = call(name, thing) if is_built_by_users(thing) else name
    return f"| `{head}` | {' '.join(filter(None, parts))} |"


def page():
    groups = {title: {} for title in SECTIONS.values()}
    for name in op.__all__:
        thing = getattr(op, name)
        if inspect.ismodule(thing):
            groups[f"`op.{name}`"] = {each: getattr(thing, each) for each in sorted(thing.__all__)}
        else:
            groups[SECTIONS.get(thing.__module__.split(".")[1], SECTIONS[""])][name] = thing
    public = {t for group in groups.values() for t in group.values() if inspect.isclass(t)}
    lines = [OPENING]
    for title, group in groups.items():
        rows = [row(name, thing, public) for name, thing in group.items()]
        lines += [f"## {title}", "", "| name | what it is |", "|---|---|", *rows, ""]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
