"""A sample of the mixed contracts of the accuracy table."""

import re

import pytest

import xlswing
from tests import brute_force
from tests.benchmarks.accuracy import NOTICE_COUNTS, against_brute_force, scale_of
from tests.brute_force.generator import FAMILIES, mixed_terms
from tests.brute_force.notice_terms import notice_terms
from xlswing.terms import make_deal

SAMPLES = dict.fromkeys(FAMILIES, 20) | {
    "spikes": 6,
    "linear ratchets": 2,
    "supply and storage with spikes": 4,
}
SAMPLES |= {"two factors": 10}
#: What the generator draws on purpose, although no desk would mean it.
UNLIKELY = "do not revert|flat within the day|the prices around it"
pytestmark = pytest.mark.filterwarnings(f"ignore:.*({UNLIKELY})")


@pytest.mark.parametrize("family", FAMILIES)
def test_prices_meet_the_tolerance_and_their_estimate(family):
    found = against_brute_force(family, range(SAMPLES[family]))
    assert found.worst_beyond_doubt <= 1e-4
    assert found.covered >= 0.95
    assert not found.warned


@pytest.mark.parametrize("family", [name for name in NOTICE_COUNTS if SAMPLES[name] >= 10])
def test_prices_under_notice_do_too(family):
    found = against_brute_force(family, range(1, 1 + SAMPLES[family] // 6), notice_terms)
    assert found.worst_beyond_doubt <= 1e-4 and not found.warned


@pytest.mark.parametrize(("family", "clauses"), [("storage", "ramp cycles"), ("nested limits", "ramp")])
def test_notice_mixes_with_ramps_and_cycles(family, clauses):
    terms = notice_terms(family, 2, clauses)
    found, right = xlswing.price(*xlswing.from_terms(terms)), brute_force.price_with_clauses(terms, 2)
    assert found.value == pytest.approx(right.value, rel=1e-4)


@pytest.mark.parametrize("family", FAMILIES)
def test_intrinsic_values_are_those_of_the_best_plan(family):
    for seed in range(SAMPLES[family]):
        terms = mixed_terms(family, seed)
        contract, model = xlswing.from_terms(terms)
        best = brute_force.intrinsic_value(terms)
        assert abs(xlswing.intrinsic_value(contract, model) - best) <= 1e-4 * scale_of(
            contract, model, best
        ), terms


@pytest.mark.parametrize("family", FAMILIES)
def test_consistent_deals_get_no_warning(family):
    for seed in range(60):
        deal = make_deal(mixed_terms(family, seed))
        warnings = (*deal.warnings, *deal.contract.warnings)
        assert not [warning for warning in warnings if not re.search(UNLIKELY, warning)], seed


@pytest.mark.parametrize("seed", [28, 204])
def test_a_right_that_fits_only_if_used_today_is_priced_with_no_warning(seed):
    found = against_brute_force("continuous rights", [seed])
    assert found.worst <= 1e-4 and found.covered == 1 and not found.warned


@pytest.mark.parametrize("seed", [211, 371], ids=["a fast drift up to a step", "a seasonal peak"])
def test_the_intrinsic_value_finds_the_best_instant(seed):
    terms = mixed_terms("continuous rights", seed)
    found = xlswing.intrinsic_value(*xlswing.from_terms(terms))
    assert found == pytest.approx(brute_force.intrinsic_value(terms), rel=3e-5)
