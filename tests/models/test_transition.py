"""A model supplies its transition, and other code seldom asks what kind of model it is."""

import ast
import dataclasses

import numpy as np
import pytest
from scipy.special import ndtr

import xlswing
from tests.contracts.test_interface import names_in
from tests.excel.harness.conversion import ROOT
from xlswing import models
from xlswing.core.errors import SwingError
from xlswing.models.model import FORWARD
from xlswing.models.transition import Gaussian, Transition

MOST_PLACES = 23
KINDS = {*models.__all__, "QuotedModel"} - {"Model"}


def is_type_test(node):
    """Also by looking for a field, or by comparing the number of factors with a constant."""
    if isinstance(node, ast.MatchClass):
        return bool(names_in(node.cls) & KINDS)
    if isinstance(node, ast.Compare):
        counts = ast.unparse(node.left).endswith("model.factors")
        return counts or bool(names_in(node) & KINDS and names_in(node) & {"type", "__class__"})
    if not isinstance(node, ast.Call):
        return False
    called = ast.unparse(node.func)
    if called in ("isinstance", "issubclass"):
        return bool(names_in(node.args[1]) & KINDS)
    if called == "hasattr" or (called == "getattr" and len(node.args) == 3):
        return ast.unparse(node.args[0]).endswith("model")
    return False


@pytest.mark.parametrize(
    "code",
    [
        "isinstance(x, int | models.Spike)",
        "type(x) is Kou",
        "getattr(deal.model, 'forward', None)",
        "hasattr(model, 'reversion')",
        "sweep.model.factors == 2",
        "match x:\n case MultiFactor(): pass",
    ],
)
def test_each_way_to_test_a_type_is_counted(code):
    assert sum(map(is_type_test, ast.walk(ast.parse(code)))) == 1


def test_few_places_test_the_type_of_a_model():
    places = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for folder in ("xlswing", "udfs")
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if is_type_test(node)
    ]
    assert 0 < len(places) <= MOST_PLACES, "\n".join(places)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Weighted(models.Model):
    """Two correlated factors with loadings that change with time. It gives nothing but its transition."""

    name = "weighted"
    forward: float = FORWARD.field(30.0)
    speeds = np.array([5.0, 0.5])
    rates = np.array([[0.36, 0.06], [0.06, 0.09]])

    def forwards(self, times):
        return self.forward + 2 * times

    def covariance(self, start, end):
        both = np.add.outer(self.speeds, self.speeds)
        return np.einsum(
            "ij,ij...->ij...", self.rates / both, -np.expm1(np.multiply.outer(both, start - end))
        )

    @property
    def transition(self):
        return Transition(
            gaussians=tuple(map(Gaussian, self.speeds)),
            covariance=self.covariance,
            loadings=lambda times: np.array([1 - times / 4, 0.5 + times]),
            level=self.level,
        )


def calls(rights):
    return xlswing.RightsContract(payoff="call", strike=31, maturity=1, exercise=6, rights=rights)


@pytest.mark.parametrize("method", ["auto", "lsm"])
def test_a_model_that_gives_only_its_transition_has_blacks_strip(method):
    model, times = Weighted(rate=0.0), calls(6).schedule.times
    short, long = 1 - times / 4, 0.5 + times
    variances = (
        short**2 * 0.36 * (1 - np.exp(-10 * times)) / 10
        + 2 * short * long * 0.06 * (1 - np.exp(-5.5 * times)) / 5.5
        + long**2 * 0.09 * (1 - np.exp(-times))
    )
    forwards, deviations = 30 + 2 * times, np.sqrt(variances)
    scores = np.log(forwards / 31) / deviations + deviations / 2
    exact = np.sum(forwards * ndtr(scores) - 31 * ndtr(scores - deviations))
    result = xlswing.price(calls(6), model, method)
    assert result.method == method
    assert result.value == pytest.approx(exact, abs=4 * result.error + 1e-4 * exact)


def test_its_grid_and_its_simulation_agree_where_the_holder_has_a_choice():
    grid, simulated = (xlswing.price(calls(2), Weighted(rate=0.03), method) for method in ("auto", "lsm"))
    assert simulated.value == pytest.approx(grid.value, abs=4 * simulated.error + 3e-3 * grid.value)


def test_its_delta_is_the_slope_of_its_price():
    low, high = (
        xlswing.price(calls(2), Weighted(rate=0.03, forward=30 + h), tolerance=1e-6) for h in (-0.1, 0.1)
    )
    delta = xlswing.greeks(calls(2), Weighted(rate=0.03))["delta"]
    assert delta == pytest.approx((high.value - low.value) / 0.2, rel=1e-3)


class Single(Weighted):
    def forwards(self, times):
        return self.forward + 0 * times

    @property
    def transition(self):
        return Transition(
            gaussians=(Gaussian(5.0),),
            covariance=lambda *step: self.covariance(*step)[:1, :1],
            level=self.level,
        )


@pytest.mark.parametrize("method", ["auto", "fem", "fd", "tree"])
def test_one_factor_given_as_a_transition_is_the_named_model(method):
    named = xlswing.price(calls(2), models.MeanReverting(forward=30, vol=0.6, reversion=5, rate=0.03))
    result = xlswing.price(calls(2), Single(rate=0.03), method)
    assert result.value == pytest.approx(named.value, abs=result.error + named.error)


def test_a_transition_that_no_solver_honours_is_refused():
    spiky = models.Spike(
        forward=30, vol=0.5, reversion=4, rate=0, spike_rate=4, spike_mean=0.3, spike_reversion=50
    )
    with pytest.raises(SwingError, match="several Gaussian factors, which take no jumps, spikes"):
        dataclasses.replace(Weighted(rate=0.0).transition, spikes=spiky.transition.spikes)


def test_greeks_refuse_a_model_with_no_price_to_move():
    @dataclasses.dataclass(frozen=True, kw_only=True)
    class Fixed(models.Model):
        name, transition = "fixed", Single(rate=0.03).transition

        def forwards(self, times):
            return 30 + 0 * times

    with pytest.raises(SwingError, match="no spot or forward"):
        xlswing.greeks(calls(2), Fixed(rate=0.03))


def test_multi_factor_gives_what_is_left_of_each_factor_as_a_column():
    model = models.MultiFactor(forward=100, vol=0.6, reversion=4, long_reversion=1, rate=0)
    assert model.decays(0.5) == pytest.approx(np.exp([[-2.0], [-0.5], [0.0]]))
