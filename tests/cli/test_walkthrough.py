"""The manual's walk prints what the manual shows."""

import doctest
import re
import shlex
from pathlib import Path

from banks import run

PAGE = Path(__file__).parents[2] / "docs" / "walkthrough.md"


def test_each_command_prints_what_is_shown(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = PAGE.read_text(encoding="utf-8")
    steps = re.findall(r"```console\n\$ oprisk (.*)\n([^`]*)```", page)
    assert len(steps) == page.count("```console") > 0
    for command, shown in steps:
        status, out, err = run(*shlex.split(command))
        assert (status, err) == (0, "")
        pattern = shown.replace("...\n", "...")
        assert doctest.OutputChecker().check_output(pattern, out, doctest.ELLIPSIS), out
    assert re.search(r"```\n(Event ID[^`]*)```", page)[1] in Path("bank.csv").read_text()
