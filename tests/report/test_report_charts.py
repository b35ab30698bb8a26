"""Nothing in a chart flattens or hides the rest."""

import numpy as np
import pandas as pd
import pytest

import wavebreak
from wavebreak.report.drawing.curves import OBSERVED, curves
from wavebreak.report.scale import Unit

DATES = pd.date_range("2025-01-01", periods=60)


@pytest.mark.parametrize(("beds", "is_drawn"), [(150, True), (50_000, False)])
def test_a_far_capacity_is_named_and_not_drawn(town, beds, is_drawn):
    model = town.change({"disease.stages.hospital.beds_per_100k": beds})
    chart = wavebreak.run(model, workers=1)._charts["hospital"]
    assert ("Capacity" in chart.drawing.legend) == is_drawn
    assert ("capacity, of 50,000 per 100,000" in chart.note) != is_drawn


def regions(*heights):
    return pd.concat(
        pd.DataFrame({"date": DATES, "series": "Model", "panel": f"R{number}", "value": height})
        for number, height in enumerate(heights)
    ).reset_index(drop=True)


def test_one_high_region_does_not_flatten_the_others():
    assert not curves(regions(10, 12, 15), Unit("Cases"), {"Model": "red"}).own_scales
    drawing = curves(regions(10, 12, 150), Unit("Cases"), {"Model": "red"})
    assert drawing.own_scales
    assert "own scale" in drawing.remark


def test_a_wild_ratio_is_cut_off_and_that_is_said():
    data = regions(1.0, 1.2, np.r_[30, np.ones(59)])
    drawing = curves(data, Unit("R"), {"Model": "red"}, is_ratio=True)
    assert 1.2 < drawing.layers[0]["encoding"]["y"]["scale"]["domain"][1] < 2
    assert "cut off" in drawing.remark


def test_observed_dots_lie_under_the_curve():
    data = regions(1).drop(columns="panel")
    drawing = curves(pd.concat([data, data.assign(series=OBSERVED)]), Unit("R"), {"Model": "red"})
    assert [layer["mark"]["type"] for layer in drawing.layers] == ["circle", "line"]
