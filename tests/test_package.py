import ast
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import oprisk as op

# The design's layers, from the top down. A module imports only from its own layer and below.
LAYERS = [
    {"cli", "__main__"},
    {"report", "plot"},
    {"study"},
    {"inference", "extremes", "bayes", "scenarios"},
    {"basel"},
    {"risk"},
    {"aggregate"},
    {"processes"},
    {"dependence"},
    {"laws"},
]


def test_import_stays_light():
    job = "op.value_at_risk(op.Compound(op.Poisson(1), op.Gamma(1, 1)))"
    code = f"import sys, oprisk as op; {job}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "pandas", "matplotlib", "rich", "dask"} & set(loaded)


@pytest.mark.parametrize("name", op.__all__)
def test_public_names_have_examples(name):
    thing = getattr(op, name)
    members = (
        [getattr(thing, each) for each in thing.__all__] if inspect.ismodule(thing) else [thing]
    )
    documented = [
        member for member in members if inspect.isclass(member) or inspect.isfunction(member)
    ]
    assert [member.__name__ for member in documented if ">>>" not in (member.__doc__ or "")] == []


def test_imports_run_one_way():
    def depth(top):
        return next((i for i, layer in enumerate(LAYERS) if top in layer), len(LAYERS))

    root, upward = Path(op.__file__).parent, []
    for path in set(root.rglob("*.py")) - {root / "__init__.py"}:
        parts = path.relative_to(root).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.level == len(parts):
                tops = [node.module.split(".")[0]] if node.module else [a.name for a in node.names]
                upward += [(parts, top) for top in tops if depth(top) < depth(parts[0])]
    assert upward == []
