"""Members of contracts that the programs and subclasses of earlier releases may use."""

import dataclasses

import numpy as np
import pytest

from xlswing import RightsContract, StorageContract, VolumeContract

MONTHLY = {"payoff": "call", "strike": 10, "maturity": 1, "exercise": 12, "min_daily": 1, "max_daily": 3}


def test_what_is_left_of_a_volume_contracts_limits():
    spring = (0.2, 0.45, 4, 7)
    contract = VolumeContract(
        **MONTHLY, min_total=20, max_total=30, shortfall_penalty=2, period_limits=[spring]
    )
    assert contract.each_date.tolist() == [[1] * 12, [3] * 12]
    assert contract.daily_range == (1, 3)
    assert contract.periods == ((0, 2, 2, 6), (2, 5, 4, 7), (5, 12, 7, 21))
    assert contract.periods[1].most == 7
    assert (contract.reachable, contract.total_left, contract.firm_total) == ((13, 34), (20, 30), (13, 30))
    assert contract.penalty(np.array([15.0, 25.0])) == pytest.approx([10, 0])
    assert not contract.has_years and not contract.has_banks
    supply = VolumeContract(**MONTHLY, annual_min=20, annual_penalty=1, make_up_limit=5)
    assert supply.has_years and supply.has_banks


def test_each_kind_of_contract_has_its_words():
    kinds = RightsContract, VolumeContract, StorageContract
    assert [kind.noun for kind in kinds] == ["a contract of rights", "a volume contract", "a store"]
    assert [kind.state_name for kind in kinds] == ["rights", "taken", "in store"]
    assert (StorageContract.actions, VolumeContract.actions_done) == (
        ("inject", "withdraw"),
        ("bought", "sold"),
    )
    assert StorageContract.side_names == ("inject below", "withdraw above")


def test_a_subclass_can_build_on_those_words():
    @dataclasses.dataclass(frozen=True, kw_only=True)
    class Metered(VolumeContract):
        state_name = f"{VolumeContract.state_name} by meter"

        @property
        def state_origin(self):
            return f"{super().state_origin}, in MWh"

    assert Metered(**MONTHLY).state_heading("") == "taken by meter above min_daily, in MWh"
