"""A program written for each release still gives the results that the release gave."""

import json
import re
from pathlib import Path

import pytest

from tests.release.comparison import differences
from tests.release.first import program as first
from tests.release.second import program as second

PARTS = {
    f"{program.WORKBOOK.parent.name}-{part.__name__}": (program, part)
    for program in (first, second)
    for part in program.PARTS
}
#: For results that state no error: twice the default tolerance.
RELATIVE = 2e-4


@pytest.mark.parametrize(("program", "part"), PARTS.values(), ids=PARTS)
def test_results_are_those_of_the_release(program, part, tmp_path, monkeypatch):
    released = json.loads(Path(program.__file__).with_name("results.json").read_text(encoding="utf-8"))
    monkeypatch.chdir(tmp_path)
    found, saved = program.results_of(part), released[part.__name__]
    if explained := saved.get("SWING_EXPLAIN"):
        # What the deltas leave of the difference of two prices has those prices' errors. The release gave
        # 0.06617, and a grid of 1,720 nodes gives 0.06630.
        at = [row[0] for row in explained].index("curve, rest")
        assert found["SWING_EXPLAIN"][at][1] == pytest.approx(explained[at].pop(), abs=2e-6 * explained[0][1])
    assert list(differences(found, saved, RELATIVE)) == []


def test_the_programs_use_every_released_name():
    source = "".join(Path(program.__file__).read_text(encoding="utf-8") for program in (first, second))
    names = """CGMY BlackScholes Curve Diffusion Kou MeanReverting Merton MultiFactor Poisson
        RightsContract Spike SwingError Valuation VolumeContract ZeroCurve bounds calibrate decision
        distribution from_terms greeks implied intrinsic_value price price_table profile
        Explanation StorageContract backtest curve explain hedge_table rolling_intrinsic vegas"""
    assert set(names.split()) <= set(re.findall(r"xlswing\.(\w+)", source))


@pytest.mark.parametrize(
    ("found", "released"),
    [
        (1.001, 1.0),
        ([["a", 1.0]], [["a", 1.0], ["b", 2.0]]),
        ([["new", 0.0], ["a", 1.0]], [["a", 1.0]]),
        ({"warnings": ["new"]}, {"warnings": []}),
        ({}, {"a": 1.0}),
        ({"price": 1.1, "error": 0.01, "simulated": True}, {"price": 1.0, "error": 0.01, "simulated": True}),
    ],
)
def test_a_change_is_noticed(found, released):
    assert list(differences(found, released, RELATIVE))
