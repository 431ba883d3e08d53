"""The value today of exercising on one date, fixed in advance: by choice (an option) or by force (a swap).

Calls are Black's or Bachelier's where the price is Gaussian. With jumps they are Lewis's integral: for
x = ln(S / F) and k = ln(F / K),

    E[(S - K)+] = F - sqrt(F K) / pi * integral(u > 0) Re(exp(iuk) E[exp((1/2 + iu) x)]) / (u^2 + 1/4) du.

A payoff function, a general diffusion, an index still to be fixed or a choice made ahead is simulated.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from xlswing.contracts import Swing
from xlswing.core.arrays import Complexes, Floats
from xlswing.methods import sampling
from xlswing.methods.simulation.indexed import dynamics_for
from xlswing.models import Model

#: The trapezium rule's error is about exp(-pi / step).
_FREQUENCY_STEP = 0.15
_FREQUENCY_POINTS = 4e6
_PATH_STEPS, _MOST_PATHS = 2e7, 262_144


class Europeans(NamedTuple):
    """For each date, discounted. `error` applies to either."""

    options: Floats
    swaps: Floats
    error: Floats


def payment_discounts(contract: Swing, model: Model, dates: Floats) -> Floats:
    """`dates` are the contract's own, or stand in for continuous exercise, which is paid at once."""
    return model.discount(dates if contract.schedule.paid is None else contract.schedule.paid)


def europeans(contract: Swing, model: Model, dates: Floats, seed: int) -> Europeans:
    if callable(contract.payoff) or contract.fixings or contract.has_notice or model.transition.local:
        return _simulated(contract, model, dates, seed)
    forwards, strikes = model.forwards(dates), contract.strikes(dates)
    discounts = payment_discounts(contract, model, dates)
    calls, error = _calls(model, dates, forwards, strikes)
    puts = np.maximum(calls - (forwards - strikes), 0)
    options = sum(quantity * (calls if sign > 0 else puts) for sign, quantity in contract.sides)
    # With both sides on offer, the better one never loses.
    (sign, quantity), *other = contract.sides
    swaps = options if other else sign * quantity * (forwards - strikes)
    volume = sum(quantity for _, quantity in contract.sides)
    return Europeans(discounts * options, discounts * swaps, discounts * volume * error)


def _calls(model: Model, dates: Floats, forwards: Floats, strikes: Floats) -> tuple[Floats, Floats]:
    intrinsic, exact = np.maximum(forwards - strikes, 0), np.zeros(len(dates))
    transition = model.transition
    std_dev = np.sqrt(transition.variance(dates))
    if not transition.is_gaussian:
        powers = 0.5 + 1j * _FREQUENCY_STEP * np.arange(0.5, min(_FREQUENCY_POINTS / len(dates), 1e5))
        # A Levy exponent is dear, and serves every date.
        yearly = transition.jumps.exponent(powers) if transition.jumps else 0 * powers
        rows = zip(dates, forwards, strikes, std_dev, strict=True)
        calls, error = np.array([_lewis(model, powers, yearly, *row) for row in rows]).T
        return np.maximum(calls, intrinsic), error
    if model.additive:
        score = (forwards - strikes) / std_dev
        calls = std_dev * (score * ndtr(score) + np.exp(-(score**2) / 2) / math.sqrt(2 * math.pi))
        return np.where(std_dev > 0, calls, intrinsic), exact
    score = np.log(forwards / strikes) / std_dev + std_dev / 2
    calls = forwards * ndtr(score) - strikes * ndtr(score - std_dev)
    return np.where((std_dev > 0) & (strikes > 0), calls, intrinsic), exact


def _lewis(
    model: Model,
    powers: Complexes,
    jumps: Complexes,
    time: float,
    forward: float,
    strike: float,
    std_dev: float,
) -> tuple[float, float]:
    """The call, and a bound on the integral's tail. `jumps` is the model's exponent at `powers`."""
    if strike <= 0 or time == 0:
        return max(forward - strike, 0.0), 0.0
    powers, when = powers[powers.imag * std_dev < 8 + std_dev], np.array(time)
    frequencies = powers.imag
    exponent = (std_dev * powers) ** 2 / 2 + time * jumps[: len(powers)] - powers * model.convexity(when)
    if spikes := model.transition.spikes:
        exponent += spikes.exponent(powers, when)
    terms = np.exp(exponent + 1j * frequencies * math.log(forward / strike)).real / (frequencies**2 + 0.25)
    scale = math.sqrt(forward * strike) / math.pi
    tail = np.exp(exponent.real[len(exponent) * 3 // 4 :].max()) / frequencies[-1]
    return forward - scale * _FREQUENCY_STEP * terms.sum(), scale * tail


def _simulated(contract: Swing, model: Model, dates: Floats, seed: int) -> Europeans:
    dynamics = dynamics_for(contract, model, np.append(0.0, dates))

    def work(random: np.random.Generator, count: int) -> sampling.Tally:
        state, tallies = dynamics.today(count), []
        for stage, date in enumerate(dates):
            state = dynamics.advance(state, stage, random)
            prices, index = dynamics.prices(state, stage + 1), dynamics.index_prices(state, stage + 1)
            reward = contract.reward(date, prices - index)
            tallies.append(sampling.Tally.of(np.array([np.maximum(reward, 0), reward]).T))
        return sampling.Tally(
            count, np.array([t.mean for t in tallies]), np.array([t.scatter for t in tallies])
        )

    paths = int(min(_PATH_STEPS / max(len(dates), 500 * dates[-1]), _MOST_PATHS))
    tally = sum(sampling.map_chunks(work, paths, seed, "europeans"), sampling.Tally())
    discounts = payment_discounts(contract, model, dates)
    options, swaps = discounts * tally.mean.T
    return Europeans(options, swaps, discounts * tally.error.max(axis=1))
