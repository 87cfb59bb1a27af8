import inspect
import subprocess
import sys

import pytest

import oprisk as op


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
