"""The Python interface: everything that `import xlswing` offers."""

import dataclasses
import warnings
from collections.abc import Callable, Iterable
from typing import Any

from xlswing.analytics import implied as _implied
from xlswing.analytics import intrinsic as _intrinsic
from xlswing.analytics.calibration import Calibration
from xlswing.analytics.curve import ModelCurve, model_curve
from xlswing.analytics.earning import rolling as _rolling
from xlswing.analytics.earning.backtest import Backtest
from xlswing.analytics.earning.rolling import Rolling
from xlswing.analytics.exercise import Decision
from xlswing.analytics.solution import Solution
from xlswing.analytics.vegas import Vegas
from xlswing.batch.backtesting import backtest_tables
from xlswing.batch.calibrating import calibrate
from xlswing.batch.explain.book import explain
from xlswing.batch.explain.result import Explanation
from xlswing.batch.frames import hedge_table, price_table
from xlswing.contracts import Contract, RightsContract, StorageContract, VolumeContract
from xlswing.core.curves import Curve, ZeroCurve
from xlswing.core.errors import SwingError, refusal
from xlswing.core.term import add_parameters, term_fields
from xlswing.methods.delivery import as_delivered
from xlswing.methods.results import Bound, Boundary, Flows, Outcomes, Valuation
from xlswing.methods.settings import DEFAULT_TOLERANCE, Settings
from xlswing.models import (
    CGMY,
    BlackScholes,
    Diffusion,
    Kou,
    MeanReverting,
    Merton,
    Model,
    MultiFactor,
    Poisson,
    Spike,
)
from xlswing.terms import make_deal
from xlswing.terms.checks.plausibility import check_covered
from xlswing.terms.files.named_files import NamedFiles
from xlswing.terms.schema.names import find_name
from xlswing.terms.vocabulary import MARKET

__all__ = [
    "CGMY",
    "Backtest",
    "BlackScholes",
    "Bound",
    "Boundary",
    "Calibration",
    "Curve",
    "Decision",
    "Diffusion",
    "Explanation",
    "Flows",
    "Kou",
    "MeanReverting",
    "Merton",
    "ModelCurve",
    "MultiFactor",
    "Outcomes",
    "Poisson",
    "RightsContract",
    "Rolling",
    "Solution",
    "Spike",
    "StorageContract",
    "SwingError",
    "Valuation",
    "Vegas",
    "VolumeContract",
    "ZeroCurve",
    "backtest",
    "bounds",
    "calibrate",
    "curve",
    "decision",
    "distribution",
    "explain",
    "from_terms",
    "greeks",
    "hedge_table",
    "implied",
    "intrinsic_value",
    "price",
    "price_table",
    "profile",
    "rolling_intrinsic",
    "solve",
    "vegas",
]

for _holder in map(globals().get, __all__):
    if isinstance(_holder, type) and dataclasses.is_dataclass(_holder) and term_fields(_holder):
        add_parameters(_holder)


def _prepared(contract: Contract, model: Model, terms: dict[str, Any]) -> tuple[Contract, Model, Settings]:
    if not isinstance(contract, Contract) or not isinstance(model, Model):
        raise SwingError("give a contract and then a model; xlswing.from_terms makes both from named terms.")
    for name, value in terms.items():
        if name not in term_fields(Settings):
            raise refusal(name, value, "the method terms are " + ", ".join(term_fields(Settings)))
    check_covered(contract, model)
    return *as_delivered(contract, model), Settings(**terms)


def from_terms(terms: dict[str, Any]) -> tuple[Contract, Model]:
    """A contract and a model from names and values as a formula takes them: text, dates and curve rows.

    Parameters
    ----------
    terms
        The terms of the contract and the model, by name. A likely slip raises a warning. `market` is a
        mapping or a file of further terms, which these override.

    Returns
    -------
    tuple
        The contract and the model.

    Examples
    --------
    >>> import xlswing
    >>> terms = {"payoff": "put", "strike": 100, "maturity": "365d", "exercise": 12, "rights": 3}
    >>> terms |= {"model": "black-scholes", "spot": 100, "vol": "30%", "rate": "5%"}
    >>> round(xlswing.price(*xlswing.from_terms(terms)).value, 2)
    28.24
    """
    markets = {label: cell for label, cell in terms.items() if find_name(label)[0] == MARKET}
    deal = make_deal({**terms, **NamedFiles().loaded(markets, may_quote=True)})
    for name in deal.terms.keys() & term_fields(Settings):
        raise refusal(name, deal.terms[name], "it is a method term; pass it to xlswing.price instead")
    for slip in deal.warnings:
        warnings.warn(slip, stacklevel=2)
    return deal.contract, deal.model


def solve(contract: Contract, model: Model, **settings: Any) -> Solution:
    """One solution, for the price and for all the tables. It is quicker than calling their functions in turn.

    Parameters
    ----------
    contract, model
        What is sold, and how the price moves.
    **settings
        Method terms, such as `method`, `tolerance`, `paths` or `seed`.

    Examples
    --------
    >>> import xlswing
    >>> contract = xlswing.RightsContract(payoff="put", strike=100, maturity=1, exercise=12, rights=3)
    >>> solution = xlswing.solve(contract, xlswing.BlackScholes(spot=100, vol=0.3, rate=0.05))
    >>> round(solution.price().value, 2), round(solution.decision().trigger, 1)
    (28.24, 77.3)
    """
    return Solution(*_prepared(contract, model, settings))


def price(
    contract: Contract,
    model: Model,
    method: str = "auto",
    *,
    by_rights: bool = False,
    spots: Iterable[float] = (),
    boundary: bool = False,
    **settings: Any,
) -> Valuation:
    """The value today, and if asked its curve over rights and spots and the exercise boundary.

    Parameters
    ----------
    contract, model
        What is sold, and how the price moves.
    method
        "auto" picks its own grid. The others serve to check it.
    by_rights
        Whether to give the value with each smaller number of rights.
    spots
        Other spot prices at which to give the value. A model with a forward curve takes none.
    boundary
        Whether to give the exercise boundary.
    **settings
        Method terms, such as `tolerance`, `paths` or `seed`.

    Returns
    -------
    Valuation
        The price, its error and any warnings.

    Examples
    --------
    >>> import xlswing
    >>> contract = xlswing.RightsContract(payoff="put", strike=100, maturity=1, exercise=12, rights=3)
    >>> model = xlswing.BlackScholes(spot=100, vol=0.3, rate=0.05)
    >>> round(xlswing.price(contract, model).value, 2)
    28.24
    """
    return solve(contract, model, method=method, **settings).price(
        by_rights=by_rights, spots=spots, boundary=boundary
    )


def intrinsic_value(contract: Contract, model: Model, tolerance: float = DEFAULT_TOLERANCE) -> float | None:
    """The best fixed plan against the forward curve. None where there is no such curve, or no last date.

    Parameters
    ----------
    contract, model
        What is sold, and how the price moves.
    tolerance
        The relative error allowed. A value that misses it raises a warning.

    Examples
    --------
    >>> import xlswing
    >>> contract = xlswing.RightsContract(payoff="put", strike=100, maturity=1, exercise=12, rights=3)
    >>> model = xlswing.BlackScholes(forward=90, vol=0.3, rate=0)
    >>> round(xlswing.intrinsic_value(contract, model), 2)
    30.0
    """
    return _intrinsic.intrinsic_value(*as_delivered(contract, model), tolerance)


def greeks(contract: Contract, model: Model, **settings: Any) -> dict[str, float]:
    """Delta, gamma, vega, theta, rho and the model's other terms, per 1.00 and per year.

    Parameters
    ----------
    contract, model
        What is sold, and how the price moves.
    **settings
        Method terms, such as `method`, `tolerance`, `paths` or `seed`.

    Returns
    -------
    dict
        Each sensitivity by its name.

    Examples
    --------
    >>> import xlswing
    >>> contract = xlswing.RightsContract(payoff="put", strike=100, maturity=1, exercise=12, rights=3)
    >>> model = xlswing.BlackScholes(spot=100, vol=0.3, rate=0.05)
    >>> round(xlswing.greeks(contract, model)["delta"], 2)
    -1.22
    """
    return solve(contract, model, **settings).greeks()


def vegas(contract: Contract, model: Model, **settings: Any) -> Vegas:
    """The vega of each month, to the kind of vol that was given.

    Parameters
    ----------
    contract, model
        What is sold, and how the price moves.
    **settings
        Method terms, such as `method`, `tolerance`, `paths` or `seed`.

    Examples
    --------
    >>> import xlswing
    >>> contract = xlswing.RightsContract(payoff="put", strike=100, maturity=1, exercise=12, rights=3)
    >>> model = xlswing.MeanReverting(forward=100, implied_vol=0.3, reversion=4, rate=0.05)
    >>> found = xlswing.vegas(contract, model)
    >>> found.term, len(found.months)
    ('implied_vol', 12)
    """
    return solve(contract, model, **settings).vegas()


def curve(contract: Contract, model: Model) -> ModelCurve:
    """The forward, the vol and the implied vol on each date, as the model has them.

    Parameters
    ----------
    contract, model
        What is sold, and how the price moves.

    Examples
    --------
    >>> import xlswing
    >>> contract = xlswing.RightsContract(payoff="put", strike=100, maturity=1, exercise=12, rights=3)
    >>> model = xlswing.MeanReverting(forward=100, vol=0.6, reversion=4, rate=0.05)
    >>> print(xlswing.curve(contract, model).implied_vols[-1].round(3))
    0.212
    """
    return model_curve(*_prepared(contract, model, {})[:2])


def bounds(contract: Contract, model: Model, **settings: Any) -> list[Bound]:
    """Lower and upper bounds on the price.

    Parameters
    ----------
    contract, model
        What is sold, and how the price moves.
    **settings
        Method terms, such as `method`, `tolerance`, `paths` or `seed`.

    Returns
    -------
    list of Bound
        Those that apply, the lower ones first.

    Examples
    --------
    >>> import xlswing
    >>> contract = xlswing.RightsContract(payoff="put", strike=100, maturity=1, exercise=12, rights=3)
    >>> model = xlswing.BlackScholes(spot=100, vol=0.3, rate=0.05)
    >>> lowest, *_, highest = xlswing.bounds(contract, model, paths=2000)
    >>> lowest.value < xlswing.price(contract, model).value < highest.value
    True
    """
    from xlswing.analytics import bounds as _bounds

    return _bounds.bounds(*_prepared(contract, model, settings))


def profile(contract: Contract, model: Model, **settings: Any) -> Flows:
    """The expected quantities, cash and forward delta of each date.

    Parameters
    ----------
    contract, model
        What is sold, and how the price moves.
    **settings
        Method terms, such as `method`, `tolerance`, `paths` or `seed`.

    Returns
    -------
    Flows
        Arrays by date. The cash sums to the price.

    Examples
    --------
    >>> import xlswing
    >>> contract = xlswing.RightsContract(payoff="put", strike=100, maturity=1, exercise=12, rights=3)
    >>> model = xlswing.BlackScholes(spot=100, vol=0.3, rate=0.05)
    >>> round(float(xlswing.profile(contract, model).cash.sum()), 1)
    28.2
    """
    return solve(contract, model, **settings).profile()


def decision(contract: Contract, model: Model, **settings: Any) -> Decision:
    """What to take at the first chance, and the price at which that changes.

    Parameters
    ----------
    contract, model
        What is sold, and how the price moves.
    **settings
        Method terms, such as `method`, `tolerance`, `paths` or `seed`.

    Returns
    -------
    Decision
        The time, price, quantity and trigger.

    Examples
    --------
    >>> import xlswing
    >>> contract = xlswing.RightsContract(payoff="put", strike=100, maturity=1, exercise=12, rights=3)
    >>> model = xlswing.BlackScholes(spot=100, vol=0.3, rate=0.05)
    >>> round(xlswing.decision(contract, model).trigger, 1)
    77.3
    """
    return solve(contract, model, **settings).decision()


def distribution(contract: Contract, model: Model, **settings: Any) -> Outcomes:
    """The cash and volume of each simulated path under the best policy.

    Parameters
    ----------
    contract, model
        What is sold, and how the price moves.
    **settings
        Method terms, such as `method`, `tolerance`, `paths` or `seed`. `hedge` is "none", "static" or
        "dynamic".

    Returns
    -------
    Outcomes
        Arrays by path. The paths follow the pricing measure, so they are no forecast.

    Examples
    --------
    >>> import xlswing
    >>> contract = xlswing.RightsContract(payoff="put", strike=100, maturity=1, exercise=12, rights=3)
    >>> model = xlswing.BlackScholes(spot=100, vol=0.3, rate=0.05)
    >>> xlswing.distribution(contract, model, paths=5000).cash.shape
    (5000,)
    """
    return solve(contract, model, **settings).distribution()


def rolling_intrinsic(contract: Contract, model: Model, **settings: Any) -> Rolling:
    """What is earned by hedging the intrinsic plan, and changing it whenever that locks in a gain.

    Parameters
    ----------
    contract, model
        What is sold, and how the price moves.
    **settings
        Method terms, such as `trading_cost`, `paths` or `seed`.

    Examples
    --------
    >>> import xlswing
    >>> contract = xlswing.RightsContract(payoff="put", strike=100, maturity=1, exercise=12, rights=3)
    >>> model = xlswing.MeanReverting(forward=95, vol=0.6, reversion=4, rate=0)
    >>> found = xlswing.rolling_intrinsic(contract, model, trading_cost=0.1)
    >>> found.intrinsic < found.value < found.price
    True
    """
    return _rolling.rolling_intrinsic(*_prepared(contract, model, settings))


def backtest(
    history: Any,
    contract: Contract,
    model: Model,
    *,
    curves: Any = None,
    progress: Callable[[int, int], None] | None = None,
    **settings: Any,
) -> Backtest:
    """Follows the policy and its hedge through past prices, using on each day only what was known then.

    Parameters
    ----------
    history
        Dated spot prices: a DataFrame, a Series, rows, or the name of a file.
    contract, model
        What is sold, and how the price moves, as they were on the contract's `valuation_date`.
    curves
        A history of forward curves, in any of those forms.
    progress
        It is called with the number of steps done, and their total.
    **settings
        Method terms, such as `hedge` or `trading_cost`.

    Examples
    --------
    >>> import xlswing
    >>> terms = {"payoff": "call", "strike": 10, "rights": 1, "exercise": "daily", "maturity": "2025-01-09"}
    >>> terms |= {"valuation_date": "2025-01-06", "model": "black-scholes", "spot": 10, "vol": 0.5, "rate": 0}
    >>> history = [["2025-01-07", 9.8], ["2025-01-08", 9.9], ["2025-01-09", 10.2]]
    >>> xlswing.backtest(history, *xlswing.from_terms(terms)).nominations.tolist()
    [0.0, 0.0, 1.0]
    """
    return backtest_tables(history, curves, *_prepared(contract, model, settings), progress)


def implied(term: str, value: float, contract: Contract, model: Model, **settings: Any) -> float:
    """The flat vol or strike at which the contract is worth `value`.

    Parameters
    ----------
    term
        "vol", "implied_vol", "monthly_implied_vol" or "strike". The search starts from the value given.
    value
        The price to match.
    contract, model
        What is sold, and how the price moves.
    **settings
        Method terms, such as `method`, `tolerance`, `paths` or `seed`.

    Examples
    --------
    >>> import xlswing
    >>> contract = xlswing.RightsContract(payoff="put", strike=100, maturity=1, exercise=12, rights=3)
    >>> model = xlswing.BlackScholes(spot=100, vol=0.3, rate=0.05)
    >>> round(xlswing.implied("vol", 30, contract, model), 3)
    0.316
    """
    return _implied.implied(term, value, *_prepared(contract, model, settings))
