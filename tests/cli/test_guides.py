"""The README and the worked guides print what they show. ``...`` stands for text left out."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

from banks import run

ROOT = Path(__file__).parents[2]


def assert_prints(command, shown):
    status, out, err = run(*shlex.split(command))
    assert (status, err) == (0, "")
    pattern = shown.replace("...\n", "...")
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert doctest.OutputChecker().check_output(pattern, out, flags), out


def test_the_readme_shows_what_the_demo_prints():
    shown = re.search(r"```text\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.DOTALL)
    assert_prints("assess --demo", "...\n" + shown[1])


@pytest.mark.parametrize("guide", ["annual-study.md", "scenario-study.md"])
def test_each_command_of_a_guide_prints_what_is_shown(guide, tmp_path, monkeypatch):
    """A block that follows a line ending in "`name`:" is that file, or else a part of it."""
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs" / guide).read_text("utf-8")
    blocks = re.findall(r"(?:`([\w./]+)`:\n\n)?```(\w+)\n(.*?)```", page, re.DOTALL)
    assert sum(kind == "console" for _, kind, _ in blocks) == page.count("```console") > 0
    for name, kind, text in blocks:
        if kind == "console":
            for step in text.split("$ oprisk ")[1:]:
                assert_prints(*step.split("\n", 1))
        elif name and Path(name).exists():
            assert text in Path(name).read_text("utf-8")
        elif name:
            Path(name).write_text(text, "utf-8")
