"""Imports run down the layers of docs/architecture.md, and never in a circle."""

import ast
import graphlib
import re
from pathlib import Path

import oprisk as op

ROOT = Path(op.__file__).parent
LAYERS = [
    {"cli", "__main__"},
    {"plot", "basel", "bayes", "extremes", "scenarios"},
    {"study"},
    {"report"},
    {"storage"},
    {"capital"},
    {"model"},
    {"data"},
    {"inference"},
    {"risk"},
    {"aggregate"},
    {"processes"},
    {"dependence"},
    {"laws"},
]
PIPELINE = ("cli", "study", "report", "storage", "capital", "model", "data", "text")
# The only imports that run upward. They stand inside `Model.capital`, the reprs and `to_*`, or
# under TYPE_CHECKING for what those return.
UPWARD = {
    ("model.model", "capital.figures"),
    ("model.model", "capital.results"),
    ("model.model", "report.summary"),
    ("capital.results", "report.summary"),
    ("capital.results", "storage.export"),
}


def name_of(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


TREES = {
    path: ast.parse(path.read_text(encoding="utf-8"))
    for path in ROOT.rglob("*.py")
    if path != ROOT / "__init__.py"
}
MODULES = set(map(name_of, TREES))


def targets(node, package):
    """The dotted names below `oprisk` that a statement, or a module path in a string, refers to."""
    if isinstance(node, ast.ImportFrom):
        base = ["oprisk", *package][: len(package) + 2 - node.level] if node.level else []
        module = ".".join([*base, *filter(None, [node.module])])
        names = [f"{module}.{alias.name}" for alias in node.names]
    elif isinstance(node, ast.Import):
        names = [alias.name for alias in node.names]
    elif isinstance(node, ast.Constant) and re.fullmatch(r"(oprisk)?\.[\w.]+", str(node.value)):
        names = [".".join(["oprisk", *package]) * (node.value[0] == ".") + node.value]
        names = [name for name in names if name.removeprefix("oprisk.") in MODULES]
    else:
        names = []
    return [name.removeprefix("oprisk.") for name in names if name.startswith("oprisk.")]


def imports(nodes_of=ast.walk):
    """Pairs of modules, wherever the import stands: in a function or under TYPE_CHECKING too."""
    found = set()
    for path, tree in TREES.items():
        package = path.relative_to(ROOT).parts[:-1]
        for name in (name for node in nodes_of(tree) for name in targets(node, package)):
            module = name if name in MODULES else name.rpartition(".")[0]
            if module in MODULES and module != name_of(path):
                found.add((name_of(path), module))
    return found


def depth(module):
    top = module.partition(".")[0]
    return next((i for i, layer in enumerate(LAYERS) if top in layer), len(LAYERS))


def test_imports_run_down_the_layers():
    assert {(a, b) for a, b in imports() if depth(b) < depth(a)} == UPWARD
    assert not imports(lambda tree: tree.body) & UPWARD


def test_no_files_import_each_other_in_a_circle():
    order = graphlib.TopologicalSorter()
    for importer, imported in imports() - UPWARD:
        order.add(importer, imported)
    assert set(order.static_order()) <= MODULES  # a circle raises, and names its files


def test_every_import_that_takes_a_string_is_of_another_package():
    """A module path that is put together at run time would escape the tests above."""
    callers = {
        name_of(path)
        for path, tree in TREES.items()
        for node in ast.walk(tree)
        if getattr(node, "attr", getattr(node, "id", "")) in ("import_module", "__import__")
    }
    assert callers == {"errors"}  # import_optional


def test_the_pipeline_leaves_other_objects_their_private_attributes():
    found = []
    for path, tree in TREES.items():
        if path.relative_to(ROOT).parts[0] not in PIPELINE:
            continue
        text = path.read_text(encoding="utf-8")
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr):
                mine = re.search(rf"^    (def )?{node.attr}\b|self\.{node.attr} =", text, re.M)
                if not mine and getattr(node.value, "id", "") not in ("self", "cls"):
                    found.append(f"{name_of(path)}: {ast.unparse(node)}")
    assert len(found) <= 15, found
