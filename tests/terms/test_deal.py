import datetime as dt
import pickle

import numpy as np
import pytest

from tests.reference import CASES, as_table, case
from tests.terms.samples import GAS, PUT, gas, put, refused
from xlswing.contracts import RightsContract, VolumeContract
from xlswing.terms import make_deal, read_deal

CURVE = {"Oct-27": 20, "Nov-27": 21, "Win-27": 23}


@pytest.mark.parametrize("name", CASES)
def test_reference_cases_read_without_a_warning(name):
    deal = read_deal(*as_table(CASES[name]["terms"]))
    assert (deal.contract, deal.model) == case(name)
    assert (deal.warnings, deal.ignored) == ((), ())
    assert make_deal(deal.terms) == deal


def test_parsed_terms_can_be_read_again_pickled_and_hashed():
    terms = {
        "forward": CURVE | {"Cal-30": 25},
        "rate": {"1y": 0.03, "2y": 0.04},
        "holidays": "2027-12-24",
        "period_limits": [["Oct-27", None, 9e4]],
        "jump_rate": "many",
    }
    deal = gas(**terms)
    assert make_deal(deal.terms) == deal == gas(**terms)
    assert hash((deal.contract, deal.model)) == hash((gas(**terms).contract, gas(**terms).model))
    assert pickle.loads(pickle.dumps(gas(forward=CURVE))) == gas(forward=CURVE)


def test_the_terms_choose_the_kind_of_contract():
    assert (type(put().contract), type(gas().contract)) == (RightsContract, VolumeContract)
    with refused(
        "max_daily is 6000: that is for a volume contract, and refraction is for a contract of rights"
    ):
        gas(refraction="2d")
    with refused("min_total is 3: .* rights is for"):
        put(min_total=3)


@pytest.mark.parametrize("name", [name for name in PUT if name != "refraction"])
def test_a_missing_term_is_refused_by_name(name):
    with refused(f"^{name} is not given"):
        put(**{name: None})


def test_all_missing_terms_of_a_model_are_named_at_once():
    with refused("jump_rate is not given: .*also give jump_mean, jump_vol"):
        put(model="merton")
    with refused("max_daily is not given"):
        gas(max_daily=None, min_total=5)


def test_unused_terms_are_ignored_and_listed_even_if_bad():
    deal = put(reversion=-4, jump_size="#N/A", nodes=2.5, dynamics="normal")
    assert deal.ignored == ("reversion", "jump_size", "nodes", "dynamics")
    assert (deal.model, deal.settings) == (put().model, put().settings)
    assert put(forward=101, spot="n/a", **{"yield": 7}).ignored == ("spot", "yield")
    assert gas(spot=3, log_level=1).ignored == ("spot", "log_level")


def test_method_terms_count_only_for_methods_that_read_them():
    terms = {"tolerance": 1e-3, "paths": 5000, "seed": 7, "steps": 10}
    assert gas(**terms).ignored == ("paths", "seed", "steps")
    assert gas(**terms, method="LSMC").ignored == ("tolerance",)
    simulated = gas(**terms, model="multi-factor")
    assert (simulated.ignored, simulated.settings.paths) == (("steps",), 5000)


def test_defaults_are_those_used():
    assert put().defaults == {
        "notice": 0,
        "nomination": "daily",
        "min_rights": 0,
        "volume": 1,
        "rights_used": 0,
        "position": 1,
        "yield": 0,
        "method": "auto",
        "tolerance": 1e-4,
        "start": 0,
    }
    assert put(exercise=4).defaults["start"] == 0.25
    assert gas(start=None).defaults["start"] == dt.date(2027, 9, 16)
    assert {"start", "season_shift"}.isdisjoint(gas().defaults)


def test_output_terms():
    assert (put().side, put().by) == (None, "date")
    deal = put(side="Down", by="monthly")
    assert (deal.side, deal.by) == ("down", "month")
    with refused("choose one of up, down"):
        put(side="left")


def test_a_payoff_function():
    assert put(payoff=np.sqrt, strike=None).contract.payoff is np.sqrt


def test_changed_replaces_then_scales_then_shifts():
    changed = put().changed({"Spot": 90, "vol": None}, shift={"spot": 1, "rate": "1%"}, scale={"spot": 2})
    assert changed == put(spot=181, rate=0.05 + 0.01)
    assert put().changed(shift={"yield": 0.02}, scale={"volume": 3}) == put(volume=3, **{"yield": 0.02})
    assert put(rights=10).changed(scale={"rights": 1.1}).contract.rights == 11
    assert put().changed(shift={"refraction": "2d"}).contract.refraction == 0.1 + 2 / 365


def test_changed_moves_curves():
    deal = gas(forward=CURVE, rate={"1y": 0.03})
    moved = deal.changed(shift={"forward": 1, "rate": 0.01}, scale={"forward": 2}).model
    assert moved.forward.values == tuple(2 * value + 1 for value in deal.model.forward.values)
    assert moved.rate.values == (0.04,)


def test_curves_keep_their_dates_when_the_valuation_date_changes():
    terms = {"forward": CURVE, "rate": {"2028-01-01": 0.03, "2029-01-01": 0.04}}
    moved = gas(**terms).changed({"valuation_date": "2027-09-25"}).model
    fresh = gas(**terms, valuation_date="2027-09-25").model
    assert moved.forward.edges == pytest.approx(fresh.forward.edges, abs=1e-14)
    assert moved.rate.times == pytest.approx(fresh.rate.times, abs=1e-14)


def test_changing_the_model_brings_ignored_terms_back():
    assert put(jump_rate="1,5", jump_size="10%").changed({"model": "poisson"}).model.jump_rate == 1.5


def test_moving_what_cannot_be_moved():
    assert make_deal(GAS | {"spot": 3}).changed(shift={"spot": 1}).warnings == (
        "spot is not used by this deal, so moving it changes nothing.",
    )
    with refused("only a number or a curve"):
        gas().changed(shift={"maturity": 1})
    with refused("vol is -0.7"):
        put().changed(shift={"vol": -1})
