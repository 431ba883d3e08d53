"""A plain solver to measure the product against. It imports nothing from xlswing, and reads terms itself.

It searches every state and every whole quantity on an even grid, and estimates its own error by solving again
on other grids. `generator` draws the terms, and `induction` says what a contract and a model must provide.
To add either, write one file in `contracts` or `models`, list it below, and give it a family in `generator`.
"""

from typing import NamedTuple

import numpy as np

from tests.brute_force.contracts.clauses import Charged, Cycled, Ramped
from tests.brute_force.contracts.rights import Rights
from tests.brute_force.contracts.settlements import Settled
from tests.brute_force.contracts.storage import Storage
from tests.brute_force.contracts.volumes import Volumes
from tests.brute_force.induction import search
from tests.brute_force.inventories import search_inventories
from tests.brute_force.layers import search_layers
from tests.brute_force.models.certain import Certain
from tests.brute_force.models.month_ahead import MonthAhead
from tests.brute_force.models.one_factor import OneFactor
from tests.brute_force.models.spikes import Spikes
from tests.brute_force.models.two_factors import TwoFactors
from tests.brute_force.notice import Ahead, Nominated
from tests.brute_force.programme import best_plan

#: Each kind of contract, by the term that marks it. The first that matches is taken.
CONTRACTS = {"max_daily": Volumes, "max_hourly": Volumes, "rights": Rights, "capacity": Storage}
#: Each clause that wraps a contract, by the same.
CLAUSES = {"max_ramp": Ramped, "max_cycles": Cycled, "change_fee": Charged}
MODELS = dict.fromkeys(("black-scholes", "mean-reverting", "poisson", "merton", "kou"), OneFactor)
MODELS |= {"spike": Spikes, "multi-factor": TwoFactors}


class Estimate(NamedTuple):
    value: float
    error: float


def price(terms, effort=1):
    """`effort` multiplies the nodes, and the time steps of continuous exercise."""
    if terms["exercise"] == "continuous":
        return _continuous_price(terms, effort)
    contract = _contract(terms)
    # The errors of many dates average out. Two grids can agree by chance, so there are three.
    fineness = effort * min(max(200 / len(contract.times), 1) ** 0.5, 4)
    if _has_linear_ratchets(terms):
        return _ratcheted_price(contract, fineness, effort)
    fine, *others = (search(contract, _model(terms, contract, fineness * share)) for share in (1, 0.61, 0.43))
    return Estimate(fine, max(abs(fine - other) for other in others))


def intrinsic_value(terms):
    """With prices that follow their forwards. Continuous exercise is limited to a few hundred times."""
    contract = _contract(terms, 200)
    model = Certain(_model(terms, contract, 1))
    return (
        search_inventories(contract, model, 50_000)
        if _has_linear_ratchets(terms)
        else search(contract, model)
    )


def programmed_value(terms):
    """The intrinsic value by a linear programme."""
    contract = _contract(terms)
    return best_plan(contract, Certain(_model(terms | {"vol": 0.1}, contract, 0.1)))


def with_clauses(terms, parts=1):
    contract = _contract(terms | {"parts": parts})
    if terms.keys() & {"inventory_cost", "end_value", "end_penalty"}:
        contract = Settled(contract)
    for mark, clause in CLAUSES.items():
        contract = clause(contract) if mark in terms else contract
    return contract


def price_with_clauses(terms, parts=1):
    """Over quantities in so many `parts` of their common divisor, since a ramp can make fractions best."""
    contract = with_clauses(terms, parts)
    fine, other = (search(contract, _model(terms, contract, fineness)) for fineness in (2, 1.3))
    return Estimate(fine, abs(fine - other))


def layered_price(terms, effort=1):
    """Of a few periods side by side under a total."""
    contract = _contract(terms)
    fine, other = (search_layers(contract, _model(terms, contract, effort * each)) for each in (0.45, 0.3))
    return Estimate(fine, abs(fine - other))


def _has_linear_ratchets(terms):
    return "ratchets" in terms and terms.get("ratchet_style") != "step"


def _ratcheted_price(store, fineness, effort):
    """Many nodes with few inventories, plus what many inventories add on few nodes."""
    *models, coarse = (_model(store.terms, store, each) for each in (0.4 * fineness, 0.25 * fineness, 0.2))
    fine, other = (search_inventories(store, model, 100) for model in models)
    few, more, most = (
        search_inventories(store, coarse, cells) for cells in (100, 700 * effort, 2000 * effort)
    )
    return Estimate(fine + most - few, abs(fine - other) + abs(most - more) + 0.01 * abs(most - few))


def _continuous_price(terms, effort):
    """Exercise every dt falls short by a dt + b dt^1.5 + ..., which three halvings of dt remove."""
    contracts = [_contract(terms, 48 * effort, halvings) for halvings in range(4)]
    model, coarser = (_model(terms, contracts[-1], effort * share) for share in (1, 0.7))
    values = np.array([search(contract, model) for contract in contracts])
    first_order = 2 * values[1:] - values[:-1]
    limits = first_order[1:] + np.diff(first_order) / (2**1.5 - 1)
    in_time = max(abs(limits[1] - limits[0]), abs(limits[1] - first_order[-1]) / 2)
    return Estimate(float(limits[1]), float(in_time + 2 * abs(search(contracts[0], coarser) - values[0])))


def _contract(terms, *time_steps):
    contract = next(kind for mark, kind in CONTRACTS.items() if mark in terms)(terms, *time_steps)
    return Nominated(contract) if "nominated" in terms else contract


def _model(terms, contract, fineness):
    kind = MonthAhead if "index" in terms else MODELS[terms["model"]]
    if "notice" in terms:
        return Ahead(kind, terms, contract.times, fineness)
    return kind(terms, contract.times, fineness)
