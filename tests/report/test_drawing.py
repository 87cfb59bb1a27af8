"""The report's own way to draw: axes that are used again, and plain ticks."""

import re
from functools import partial
from xml.etree import ElementTree

import pytest

import oprisk as op
from oprisk.report.drawing import Renderer


def test_axes_that_are_used_again_keep_nothing():
    model = op.fit_model(op.demo_losses(), threshold=1e6)
    cell = model.cells["all"]
    names = ("tail", "counts", "mean_excess", "qq", "loss_rates", "threshold_stability")
    plots = [partial(getattr(op.plot, name), cell) for name in names]
    plots += [partial(op.plot.annual_loss, model, kind="tail"), partial(op.plot.qq, [])]

    def drawn(renderer, plot):
        return re.sub(r"p\d+-", "", renderer.row([plot], "").svg)

    with Renderer() as shared:
        for plot in [*plots, *plots[::-1]]:
            with Renderer() as fresh:
                assert drawn(shared, plot) == drawn(fresh, plot)


def test_each_tick_stands_at_its_value():
    def plot(ax):
        ax.plot([1, 1000], [0, 40])
        ax.set(xscale="log", xticks=[1, 10, 1000, 1e6], yticks=[10])
        ax.set(xlim=(1, 1000), ylim=(0, 40))
        ax.xaxis.set_major_formatter("{x:.0f}")
        plot.place = ax.transData.transform([(10, 10)])[0]

    with Renderer() as renderer:
        svg = ElementTree.fromstring(renderer.row([plot], "", height=2).svg)
    texts = [
        (t.text, *map(float, re.findall(r"[\d.]+", t.get("transform")))) for t in svg.iter("text")
    ]
    assert [text[0] for text in texts[:4]] == ["1", "10", "1000", "10"]
    assert texts[1][1] == pytest.approx(plot.place[0], abs=0.01)
    assert texts[3][2] == pytest.approx(2 * 72 - plot.place[1], abs=3)
