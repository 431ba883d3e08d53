"""What the formulas show of a deal with a ramp, a cycle limit or the manual's own clause."""

import json
import re
import subprocess
import sys

import pytest
import swing_udfs as udfs

from tests.excel.harness.conversion import ROOT

MARKET = {"model": "mean-reverting", "vol": 0.8, "reversion": 9, "rate": 0.03, "exercise": "daily"}
MARKET |= {"valuation_date": "2027-10-01", "start": "2027-10-01", "maturity": "2027-10-10", "forward": 30}
STORE = MARKET | {"capacity": 437, "inventory": 190, "max_injection": 83, "max_withdrawal": 127}
# The vocabulary is collected on import, so the registry gets its line in a new process.
PROGRAM = """
import json, sys
from change_fee import SteadySupply
from xlswing.contracts.registry import CONTRACTS
CONTRACTS.append(SteadySupply)
import swing_udfs
print(json.dumps(swing_udfs.SWING_EXPLAIN(*json.load(sys.stdin))))
"""


@pytest.mark.parametrize("rule", [{"max_ramp": 71, "last_quantity": 13}, {"max_cycles": 0.83}], ids=str)
def test_todays_decision_is_the_first_row_of_the_profile(rule):
    # Just below the later prices, so that the best quantity lies between the limits.
    terms = STORE | rule | {"end_inventory": 55, "forward": [["2027-10-01", 29.96], ["Oct-27", 30]]}
    decision, (_, first, *_) = dict(udfs.SWING_DECISION(terms)), udfs.SWING_PROFILE(terms)
    assert decision["volume"] == pytest.approx(first[1])
    assert re.search(f"{next(iter(rule))} is .* no table; use SWING_DECISION", udfs.SWING_BOUNDARY(terms))


def test_the_manuals_clause_can_be_registered_and_its_fee_is_explained(tmp_path):
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    (source,) = re.findall(r"^```python\n(# change_fee\.py\n.*?)^```", page, re.MULTILINE | re.DOTALL)
    (tmp_path / "change_fee.py").write_text(source, encoding="utf-8")
    deal = MARKET | {"payoff": "call", "strike": 29, "max_daily": 4, "change_fee": 0.25, "tolerance": 0.01}
    before, after = {"previous": 1}, {"valuation_date": "2027-10-02", "previous": 4, "taken": 4}
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM],
        input=json.dumps([before, after, deal]),
        cwd=tmp_path,
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    assert dict(json.loads(done.stdout))["cash paid"] == pytest.approx(-(4 * (30 - 29) - 3 * 0.25))
