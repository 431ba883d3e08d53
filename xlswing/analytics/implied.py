"""The vol or strike at which a contract is worth a given price."""

import contextlib
import dataclasses
import functools
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from xlswing.contracts import Contract
from xlswing.core.curves import Curve
from xlswing.core.errors import SwingError, refusal, show
from xlswing.core.limits import Pace
from xlswing.methods import auto, registry
from xlswing.methods.delivery import refitted
from xlswing.methods.results import Valuation
from xlswing.methods.settings import Settings
from xlswing.models import Model
from xlswing.models.quoted import QUOTE_TERMS, QuotedModel

IMPLIED_TERMS = ("vol", "strike", *QUOTE_TERMS)
QUOTE_GUESSES = (0.5, 1.0, 0.25, 2.0)
_WIDENINGS, _USUAL_TRIALS, _TRIALS_WITH_SURVEY = 8, 7, 20
#: A second answer is sought up to this vol, or up to twice the first.
_HIGHEST_VOL = 3.0


def implied(
    term: str, price: float, contract: Contract, model: Model, settings: Settings, paced: bool = False
) -> float:
    """A flat value of `term`, sought outward from the one given. A price that two values give is refused.

    If `paced`, so is a slow search.
    """
    from scipy.optimize import brentq

    if term not in IMPLIED_TERMS:
        raise refusal("the term to imply", term, "choose vol or strike, or " + " or ".join(QUOTE_TERMS))
    if term == "vol" and isinstance(model, QuotedModel):
        model = model.without_quotes()

    settings = auto.for_repricing(contract, model.simplest(), settings)

    @functools.cache
    def valued(value: float) -> Valuation:
        if term == "strike":
            return registry.solve(dataclasses.replace(contract, strike=value), model, settings)  # type: ignore[call-arg]
        return registry.solve(contract, _with_vol(contract, model, term, value), settings)

    def miss(value: float) -> float:
        return valued(value).value - price

    if term == "strike" and term not in contract.price_terms:
        raise refusal("the term to imply", term, f"{contract.noun} has none; choose vol")
    given = contract.price_terms[term] if term == "strike" else getattr(model, term, None)
    if term in QUOTE_TERMS and isinstance(model, QuotedModel):
        given = _matchable(contract, model, term)
    if not isinstance(given, float | Curve):
        raise refusal(term, "a function", "only a number can be implied; use a named model and payoff")
    guess = sum(given.extremes) / 2 if isinstance(given, Curve) else given
    level = abs(float(model.forwards(np.array(contract.schedule.start)))) or 1.0
    unit = level if term == "strike" or (term == "vol" and model.additive) else 1.0
    guess = guess or (0.3 * unit if term == "vol" else 0.0)
    may_turn = _may_turn(term, contract, model, guess)
    slow = refusal("the term to imply", term, "that would take minutes; give fewer paths or dates")
    pace = Pace((_TRIALS_WITH_SURVEY if may_turn else _USUAL_TRIALS) * paced, slow)
    size = abs(contract.position) or 1.0
    slack = 0.5 * settings.tolerance * size * contract.accuracy_scale(price / size)

    def root(low: float, high: float) -> float:
        # A simulated price is rough at a small share of its standard error, and no root is sharper than that.
        noise = 0.1 * valued(low).error * valued(low).simulated
        return float(
            brentq(lambda at: miss(at) * (abs(miss(at)) > noise), low, high, xtol=1e-9 * unit, rtol=1e-8)
        )

    misses, bracket = _bracket(miss, term, guess, 0.1 * unit, pace)
    if may_turn:
        trials = _survey_points(term, bracket or (guess,), level, unit)
        misses = _surveyed(miss, misses, trials, pace)
        crossings = _crossings({at: gap for at, gap in misses.items() if abs(gap) > slack + valued(at).error})
        if len(crossings) > 1:
            *others, last = (f"{root(*pair):.6g}" for pair in crossings)
            answers = f"{'two' if len(others) == 1 else 'several'} answers, {', '.join(others)} and {last}"
            remedy = f"the value is not monotone in {term}, so there are {answers}; choose the one that suits"
            raise refusal("price", price, remedy)
        bracket = bracket or next(iter(_crossings(misses)), None)
    if bracket is None:
        reach = " to ".join(show(round(price + pick(misses.values()), 6)) for pick in (min, max))
        tried = f"{min(misses):.3g} to {max(misses):.3g}"
        raise refusal("price", price, f"a {term} from {tried} gives {reach}; give a price in that range")
    if abs(miss(bracket[0]) - miss(bracket[1])) <= slack:
        raise refusal("price", price, f"the value hardly depends on {term} there, so it implies none")
    return root(*bracket)


def _with_vol(contract: Contract, model: Any, term: str, value: float) -> Any:
    """The model with a flat vol of this kind."""
    blank = {"vol": None} if term in QUOTE_TERMS else {}
    return refitted(contract, dataclasses.replace(model, **blank, **{term: value}))


def _matchable(contract: Contract, model: Any, term: str) -> float:
    """A flat quote to start from. One that is too low for the model's other terms is refused by the fit."""
    given = getattr(model, term) or QUOTE_GUESSES[0]
    first = sum(given.extremes) / 2 if isinstance(given, Curve) else given
    for quote in (first, *QUOTE_GUESSES):
        with contextlib.suppress(SwingError):
            _with_vol(contract, model, term, quote)
            return quote
    _with_vol(contract, model, term, first)
    return first


def _may_turn(term: str, contract: Contract, model: Model, guess: float) -> bool:
    """Whether the value can both rise and fall with the term.

    It moves one way with the strike unless the holder both buys and sells. It rises with vol while the
    payoff is linear and more vol only adds noise around the same forwards.
    """
    if term == "strike":
        return len(contract.sides) > 1
    if not contract.is_linear or (term == "vol" and getattr(model, "correlation", 0.0) < 0):
        return True
    if model.forward is not None:
        return False
    if term in QUOTE_TERMS:
        return model.takes("reversion")
    times = np.array([0.01, 0.1])
    low, high = (dataclasses.replace(model, vol=vol).forwards(times) for vol in (guess / 2, guess))  # type: ignore[call-arg]
    return not np.allclose(low, high, rtol=1e-12, atol=0)


def _survey_points(term: str, near: tuple[float, ...], level: float, unit: float) -> list[float]:
    """Where another answer could be that a desk might mean."""
    if term == "strike":
        # The value is convex in the strike, so far points on each side show every crossing.
        reach = 2 * max(abs(at - level) for at in near) + 2 * level
        return [level - reach, level, level + reach]
    return [0.0, *(max(_HIGHEST_VOL * unit, 2 * max(near)) / 1.8**step for step in range(8))]


def _surveyed(
    miss: Callable[[float], float], known: dict[float, float], trials: list[float], pace: Pace
) -> dict[float, float]:
    """The misses at the trials too, and at each turn toward the price, where two answers could lie close."""
    from scipy.optimize import minimize_scalar

    misses = dict(known)

    def tried(at: float) -> float:
        misses[float(at)] = miss(float(at))
        pace.tick()
        return misses[float(at)]

    for trial in trials:
        if any(math.isclose(trial, at, rel_tol=0.01) for at in misses):
            continue
        # A model may refuse an extreme value, which is then no answer.
        with contextlib.suppress(SwingError):
            misses[trial] = miss(trial)
        pace.tick()
    points = sorted(misses)
    for before, at, after in zip(points, points[1:], points[2:], strict=False):
        side = math.copysign(1, misses[before])
        if side * misses[at] < min(side * misses[before], side * misses[after]) and side * misses[after] > 0:
            options = {"xatol": 0.01 * (after - before), "maxiter": 10}
            minimize_scalar(lambda x, side=side: side * tried(x), bounds=(before, after), options=options)
    return misses


def _crossings(misses: dict[float, float]) -> list[tuple[float, float]]:
    return [(a, b) for a, b in itertools.pairwise(sorted(misses)) if (misses[a] > 0) != (misses[b] > 0)]


def _nearest_matched(miss: Callable[[float], float], last: float, trial: float) -> float:
    """The trial, or if no vol matches that quote, one nearer to the last that is matched."""
    for _ in range(10):
        with contextlib.suppress(SwingError):
            miss(trial)
            break
        trial = (trial + last) / 2
    return trial


def _bracket(
    miss: Callable[[float], float], term: str, guess: float, step: float, pace: Pace
) -> tuple[dict[float, float], tuple[float, float] | None]:
    """The miss of each trial, and two neighbours on either side of the price if any are found."""
    misses = {guess: miss(guess)}
    pace.tick()
    ends = {1: guess, -1: guess}
    for widening in range(_WIDENINGS):
        # Toward the price first, so that a value which rises or falls throughout is tried on one side only.
        for direction in sorted(ends, key=lambda side: abs(misses[ends[side]])):
            last = ends[direction]
            if term != "strike":
                trial = guess * 1.6 ** (direction * (widening + 1)) if direction > 0 or widening < 4 else 0.0
            else:
                trial = guess + direction * step * 2**widening
            try:
                trial = _nearest_matched(miss, last, trial) if term in QUOTE_TERMS else trial
                misses[trial], ends[direction] = miss(trial), trial
            except SwingError:
                del ends[direction]
                continue
            pace.tick()
            if math.copysign(1, misses[trial]) != math.copysign(1, misses[last]) or misses[last] == 0:
                return misses, (min(last, trial), max(last, trial))
    return misses, None
