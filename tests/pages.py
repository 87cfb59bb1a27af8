"""Models with awkward labels, and a report's HTML taken apart."""

import csv
import io
from html.parser import HTMLParser

import banks
import oprisk as op

AWKWARD_LABELS = [
    "<script>document.title=1</script>&amp;",
    r"US$ \frac{ and $x_1",
    "W" * 300,
    "_риск 风险 مخاطر",
    "{{ 7*7 }} \"' onload=x \x1b\u202e",
]


def grid_model(events):
    """A model by two columns, from the number of events for each pair of labels."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["date", "<i>line", "type", "loss"])
    for labels, count in events.items():
        writer.writerows((day, *labels, x) for day, _, x in banks.rows([count // 5] * 5))
    losses = op.read_losses(io.StringIO(text.getvalue()))
    return op.fit_model(losses, ["<i>line", "type"], 1000)


class Page(HTMLParser):
    """``elements`` has each tag with its attributes, and ``text(id)`` the words inside one."""

    def __init__(self, path):
        super().__init__()
        self.html, self.elements = path.read_text(encoding="utf-8"), []
        self._open, self._texts = [], []
        self.feed(self.html)
        assert self._open == []

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))
        if tag != "meta":
            self._open.append((tag, dict(attrs).get("id")))

    def handle_endtag(self, tag):
        assert self._open.pop()[0] == tag

    def handle_data(self, data):
        self._texts.append(({name for pair in self._open for name in pair}, data))

    def raw(self, name):
        return "".join(data for names, data in self._texts if name in names)

    def text(self, name="body"):
        return " ".join(" ".join(data for names, data in self._texts if name in names).split())

    def count(self, tag):
        return sum(name == tag for name, _ in self.elements)
