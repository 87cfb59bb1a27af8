"""The report as Chrome or Chromium lays it out, on a desk, on a phone and on paper."""

import html
import itertools
import json
import re
import shutil
import subprocess

import pytest

import oprisk as op
from pages import AWKWARD_LABELS, SCRIPTS, grid_model, small_study

NAMES = ("google-chrome", "chromium", "chromium-browser")
BROWSER = next(filter(None, map(shutil.which, NAMES)), None)
pytestmark = pytest.mark.skipif(BROWSER is None, reason="neither Chrome nor Chromium is installed")

# The report allows no script, so a page around it does the measuring.
MEASURE = """<script>
onload = () => {
  const found = [...document.querySelectorAll("iframe")].map(frame => {
    const page = frame.contentDocument, all = query => [...page.querySelectorAll(query)];
    const box = element => element.getBoundingClientRect();
    const inside = (a, b) => a.left > b.left - 2 && a.right < b.right + 2
      && a.top > b.top - 2 && a.bottom < b.bottom + 2;
    return {
      title: page.title,
      overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
      total: box(all(".capital")[0]),
      board: box(all("#board")[0]),
      parts: all("#cautions, #beside, #risks, #what-ifs, #curve, #waterfall").map(box),
      labels: all("text").filter(text => box(text).width > 5).map(text => text.textContent),
      fetched: frame.contentWindow.performance.getEntriesByType("resource").length,
      plots: all("svg").map(svg => box(svg).height),
      unseen: all("use").filter(mark => !box(mark).width && !box(mark).height).length,
      cut: all("text").filter(text => !inside(box(text), box(text.ownerSVGElement)))
        .map(text => text.textContent),
    };
  });
  document.body.textContent = JSON.stringify(found);
};
</script>"""


def browse(path, action):
    flags = [
        "--headless",
        "--no-sandbox",  # which Chromium needs in a container
        "--disable-gpu",
        "--no-pdf-header-footer",
        "--disable-background-networking",
        "--disable-component-update",
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={path.with_suffix('.profile')}",
    ]
    command = [BROWSER, *flags, action, path.as_uri()]
    return subprocess.run(command, capture_output=True, check=True, timeout=180).stdout.decode()


@pytest.fixture(scope="module", params=["grid", "study"])
def page(tmp_path_factory, request):
    path = tmp_path_factory.mktemp("browser") / f"{request.param}.html"
    if request.param == "study":
        previous = op.assess(**small_study(insurance=(), what_if=(), quick=True)).model
        capital = op.assess(**small_study(previous=previous))
        op.write_report(capital, path, title="Operational-risk capital")
    else:
        events = {(label, "fraud"): 5 for label in AWKWARD_LABELS} | {("Retail", "W" * 300): 60}
        op.write_report(grid_model(events), path, quick=True)
    return path


def test_on_a_screen(page):
    source = html.escape(page.read_text(encoding="utf-8"))
    frames = (f'<iframe width={w} height=700 srcdoc="{source}"></iframe>' for w in (1200, 375))
    around = page.with_name("around.html")
    around.write_text(f'<meta charset="utf-8">{MEASURE}<body>{"".join(frames)}', encoding="utf-8")
    shown = re.search(r"<body>(.*)</body>", browse(around, "--dump-dom"), re.S)[1]
    desk, phone = json.loads(html.unescape(shown))
    for view in (desk, phone):
        assert view["title"] == "Operational-risk capital"
        assert (view["overflow"], view["fetched"], view["unseen"], view["cut"]) == (0, 0, 0, [])
        assert 0 < view["total"]["top"] < view["total"]["bottom"] < 300
        assert len(view["plots"]) >= 9
        assert min(view["plots"]) > 60  # a chart of two bars, on a phone
        for one, other in itertools.combinations([view["total"], *view["parts"]], 2):
            assert not overlap(one, other)
    assert desk["parts"][0]["left"] > desk["total"]["right"]
    if page.stem == "study":
        assert len(desk["parts"]) == 6
        assert {SCRIPTS, "Risk appetite (outside)", "Insurance"} <= set(desk["labels"])


def overlap(one, other):
    return all(
        one[start] < other[end] - 1 and other[start] < one[end] - 1
        for start, end in (("left", "right"), ("top", "bottom"))
    )


def test_on_paper(page):
    pdf = page.with_suffix(".pdf")
    browse(page, f"--print-to-pdf={pdf}")
    assert 4 <= len(re.findall(rb"/Type\s*/Page\b", pdf.read_bytes())) <= 12
    if page.stem == "study" and shutil.which("pdftotext"):
        text = subprocess.check_output(["pdftotext", pdf, "-"], encoding="utf-8")
        first, second, *_ = text.split("\f")
        assert "Why the figure moved" in " ".join(first.replace("\ufb01", "fi").split())
        assert second.startswith("Part two")
