import dataclasses
import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import ncx2

from tests.methods.lattices import FIVE_RIGHTS, everything, fitted_order, value
from tests.reference import CASES, case
from xlswing.contracts import RightsContract
from xlswing.core.errors import SwingError
from xlswing.methods import fem, registry
from xlswing.methods.fem.jumps import jump_symbol
from xlswing.methods.results import Wanted
from xlswing.methods.settings import Settings
from xlswing.models import Diffusion, LevyModel

LOGNORMAL = Diffusion(rate=0.05, spot=100, drift=lambda time, prices: 0.05, vol=lambda time, prices: 0.3)


def to_tolerance(contract, model, tolerance, wanted=None):
    return fem.solve_to_tolerance(contract, model, Settings(tolerance=tolerance), wanted or Wanted())


@pytest.mark.parametrize(("name", "sizes"), [("put-five-rights", (41, 81, 161)), ("kou", (101, 201, 401))])
def test_second_order_in_space(name, sizes):
    results = [value("fem", name, {"nodes": nodes, "steps": 300}) for nodes in sizes]
    errors = [result.value - CASES[name]["price"] for result in results]
    assert fitted_order(sizes, errors) == pytest.approx(2, abs=0.3)
    assert all(abs(error) < result.error for error, result in zip(errors, results, strict=True))
    assert results[0].details == (("nodes", sizes[0]), ("steps", 300))


def test_the_stiffness_matrix_is_the_integral_against_the_levy_density():
    model, spacing = case("cgmy", cgmy_y=1.5, cgmy_g=4)[1], 0.05
    entries = np.fft.irfft(
        jump_symbol(model.transition.jumps, 0.0, spacing, 2 * np.pi * np.fft.rfftfreq(1024) + 0j)
    )

    def overlap(cells):
        """Of two hat functions that are `cells` apart: the cubic B-spline."""
        return (max(2 - abs(cells), 0) ** 3 - 4 * max(1 - abs(cells), 0) ** 3) / 6

    def integrand(jump, offset):
        density = math.exp(-4 * abs(jump) if jump < 0 else -10 * jump) / abs(jump) ** 2.5
        return density * overlap(jump / spacing - offset)

    for offset in (-7, -2, 2, 3):
        exact = sum(
            quad(integrand, k * spacing, (k + 1) * spacing, (offset,))[0]
            for k in range(offset - 2, offset + 2)
        )
        assert entries[-offset] == pytest.approx(exact, rel=1e-6)


def test_a_new_levy_model_needs_only_its_exponent():
    @dataclasses.dataclass(frozen=True, kw_only=True)
    class VarianceGamma(LevyModel):
        name, has_jumps, exponent_range = "variance-gamma", True, (-8.0, 12.0)

        def jump_exponent(self, u):
            return -5 * np.log((1 - u / 12) * (1 + u / 8))

    contract, near_limit = case("cgmy", cgmy_c=5, cgmy_g=8, cgmy_m=12, cgmy_y=1e-6, exercise=10, rights=2)
    result = registry.solve(contract, VarianceGamma(rate=0.05, spot=100, vol=0), Settings(method="fem"))
    assert result.value == pytest.approx(registry.solve(contract, near_limit, Settings()).value, rel=2e-4)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("cgmy", {"cgmy_y": 1}),
        ("cgmy", {"cgmy_y": 1.9, "cgmy_c": 0.02}),
        ("cgmy", {"cgmy_m": 1.5, "payoff": "call", "yield": 0.1}),
        ("poisson", {"jump_rate": 500, "jump_size": 0.02}),
    ],
)
def test_awkward_jumps(name, changes):
    result, tuned = (value(method, name, rights=1, **changes) for method in ("fem", "auto"))
    assert result.value == pytest.approx(tuned.value, rel=3e-4)


def test_jumps_raise_the_put():
    wanted = Wanted(by_rights=True, spots=(80, 100, 130, 160))
    with_jumps, without = (
        value("fem", "poisson-50-dates", wanted=wanted, jump_size=s).curve for s in (0.1, 0)
    )
    assert (with_jumps > without).all()


def test_cgmy_boundaries_stay_short_of_the_strike():
    last_boundaries = [
        value("fem", name, wanted=everything(), rights=2).boundary.high[0, -2]
        for name in ("cgmy", "put-five-rights")
    ]
    assert (last_boundaries[0] < 94).all() and (last_boundaries[1] > 98).all()


@pytest.mark.parametrize("name", ["put-five-rights", "cgmy"])
def test_an_unstable_scheme_is_refused(name):
    with pytest.raises(SwingError, match="implicitness is 0: .* unstable; give about"):
        value("fem", name, {"implicitness": 0, "nodes": 1601, "steps": 10})


def test_a_lognormal_diffusion_meets_the_tolerance():
    result = to_tolerance(case("put-five-rights")[0], LOGNORMAL, 1e-4, everything(100, 120))
    assert abs(result.value - FIVE_RIGHTS) < result.error < 1e-4 * FIVE_RIGHTS and not result.warnings
    assert result.by_rights == pytest.approx(CASES["put-five-rights"]["by_rights"], rel=2e-5)
    assert result.curve[1, -1] == pytest.approx(value("auto", spot=120).value, rel=1e-4)
    assert result.boundary.high[0, 0, 0] == pytest.approx(69.123, rel=1e-3)


@pytest.mark.parametrize("strike", [70, 110])
def test_constant_elasticity_meets_a_tight_tolerance(strike):
    model = Diffusion(
        rate=0, spot=100, drift=lambda time, prices: 0, vol=lambda time, prices: 8 / prices**0.5
    )
    contract = RightsContract(payoff="call", strike=strike, maturity=1, exercise=1, rights=1)
    exact = 100 * ncx2.sf(strike / 16, 4, 100 / 16) - strike * ncx2.cdf(100 / 16, 2, strike / 16)
    result = to_tolerance(contract, model, 1e-6)
    assert abs(result.value - exact) < result.error < 1e-6 * exact and not result.warnings


def test_mean_reversion_written_as_a_diffusion():
    contract, model = case("virtual-hydro")

    def drift(time, prices):
        season_slope = (
            -2 * math.pi * model.season_amplitude * math.sin(2 * math.pi * (time + model.season_shift))
        )
        pull = model.reversion * (model.season(time) - np.log(prices))
        return pull + season_slope - model.risk_price * model.vol + model.vol**2 / 2

    result = to_tolerance(
        contract, Diffusion(rate=0.05, spot=100, drift=drift, vol=lambda *_: model.vol), 1e-4
    )
    assert result.value == pytest.approx(CASES["virtual-hydro"]["price"], rel=2e-5) and not result.warnings


def test_a_tolerance_beyond_the_work_limit_gives_a_warning():
    result = to_tolerance(case("daily-call", rights=3)[0], LOGNORMAL, 1e-8)
    assert "work limit" in result.warnings[0] and result.error > 1e-8 * result.value
