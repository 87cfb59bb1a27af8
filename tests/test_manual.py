"""The manual agrees with the product. Its examples run as tests of their own."""

import ast
import re
import runpy
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"


def test_the_reference_lists_the_public_names():
    written = runpy.run_path(str(DOCS / "write_api.py"))["page"]()
    assert (DOCS / "api.md").read_text(encoding="utf-8") == written, "run docs/write_api.py"


def test_the_papers_tables_are_reproduced():
    rows = list(runpy.run_path(str(DOCS / "reproduce_papers.py"))["comparisons"]())
    assert len(rows) > 200
    for case, name, _, ours in rows:
        truths = np.ravel(case["recomputed"][name])
        assert np.isclose(ours, truths, rtol=case["rel_tol"], atol=0).any(), case["id"]


@pytest.mark.parametrize("page", [ROOT / "README.md", *DOCS.glob("*.md")], ids=lambda p: p.name)
def test_links_between_pages_lead_somewhere(page):
    links = re.findall(r"\]\(([\w./-]+\.(?:md|png))?(?:#([\w-]+))?\)", page.read_text("utf-8"))
    for file, anchor in links:
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_page_of_notices_lists_exactly_the_codes_in_the_source():
    """Users' scripts rely on the codes: add to the page, and never rename one."""
    in_source = {("unspecified", "either")}
    for path in (ROOT / "python" / "oprisk").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            match node:
                case ast.Call(func=ast.Name(id="warning" | "assumption" as kind), args=[code, *_]):
                    in_source.add((ast.literal_eval(code), kind))
    listed = re.findall(r"^\| `(\w+)` \| (\w+) \|", (DOCS / "notices.md").read_text("utf-8"), re.M)
    assert sorted(listed) == sorted(in_source)
    assert len(dict(listed)) == len(listed), "a code has one kind"
