"""How far default prices are from brute force and from a much finer solve, over seeded random contracts."""

from typing import NamedTuple

import numpy as np

import xlswing
from tests import brute_force
from tests.brute_force import awkward_terms, generator
from tests.brute_force.notice_terms import notice_terms
from tests.random_terms import DIFFUSIONS, JUMP_MODELS, random_terms
from tests.reference import build
from xlswing.methods.grid.general.accuracy import Grids

FINER = 3e-6
_CONTRACTS = 200
#: Fewer where the brute-force solver is slow.
_COUNTS = dict.fromkeys(generator.FAMILIES, _CONTRACTS) | {"month-ahead strikes": 50, "two factors": 50}
_COUNTS |= {"linear ratchets": 10, "supply and storage with spikes": 10}
NOTICE_COUNTS = {name: min(count, 40) for name, count in _COUNTS.items() if name != "continuous rights"}
FAMILIES = {
    "rights": {"models": DIFFUSIONS},
    "jumps": {"models": JUMP_MODELS},
    "volumes": {"models": (*DIFFUSIONS, "normal", "merton"), "volumes": 1},
    "spikes": {"models": ("spike", "normal"), "volumes": 0.3},
}


class Findings(NamedTuple):
    #: Among prices with no warning, the largest relative error; and that less the reference's own error.
    worst: float
    worst_beyond_doubt: float
    median: float
    #: The share of errors within the reported estimate, with no allowance for the reference's own.
    covered: float
    warned: int
    #: The median of the reference's own relative error.
    doubt: float


def scale_of(contract, model, value):
    """What `tolerance` is relative to. With no fixed strike, the forward price takes its place."""
    if contract.typical_price and not contract.is_indexed:
        return contract.accuracy_scale(value) or 1.0
    return Grids(contract, model, tolerance=1.0).allowed(value) or 1.0


def _findings(comparisons):
    """From each contract and model, their valuation, and the reference with its `value` and `error`."""
    rows = []
    for deal, result, reference in comparisons:
        miss, scale = abs(result.value - reference.value), scale_of(*deal, reference.value)
        covered = miss <= result.error + 1e-12 * scale
        rows.append((miss / scale, reference.error / scale, covered, bool(result.warnings)))
    errors, doubts, covered, warned = np.array(rows).T
    worst = (each[warned == 0].max(initial=0) for each in (errors, errors - doubts))
    return Findings(*worst, np.median(errors), covered.mean(), int(warned.sum()), np.median(doubts))


def against_brute_force(family, seeds, drawn=generator.mixed_terms):
    """`family` is a name in the generator's FAMILIES."""

    def compare(seed):
        terms = drawn(family, seed)
        contract, model = xlswing.from_terms(terms)
        result, reference = xlswing.price(contract, model), brute_force.price(terms)
        if abs(result.value - reference.value) > result.error:
            # Either may be at fault, so the reference is made good enough to tell.
            reference = brute_force.price(terms, effort=3)
        return (contract, model), result, reference

    return _findings(map(compare, seeds))


def against_programme(family, seeds, vol=0):
    """`family` is a name in the FAMILIES of awkward terms."""

    def compare(seed):
        terms = awkward_terms.awkward_terms(family, seed, vol)
        deal = xlswing.from_terms(terms)
        return deal, xlswing.price(*deal), brute_force.Estimate(brute_force.programmed_value(terms), 0.0)

    return _findings(map(compare, seeds))


def against_layers(seeds, days=20):
    def compare(seed):
        terms = awkward_terms.three_periods(seed, days)
        deal = xlswing.from_terms(terms)
        return deal, xlswing.price(*deal), brute_force.layered_price(terms, effort=(20 / days) ** 0.5)

    return _findings(map(compare, seeds))


def against_finer_solve(family, seeds):
    """`family` is a value of FAMILIES. These terms are too extreme for a plain grid."""

    def compare(seed):
        contract, model = build(random_terms(seed, **family))
        return (contract, model), *(
            xlswing.price(contract, model, tolerance=tolerance) for tolerance in (1e-4, FINER)
        )

    return _findings(map(compare, seeds))


def _row(name, found, count=_CONTRACTS):
    shown = f"{found.median:.0e}", f"{found.worst:.1e}", f"{found.covered:.1%}", found.warned
    return [name, count, *shown]


def write(page):
    headings = ["family", "contracts", "median error", "worst", "within the estimate", "warned"]
    page.text("""
        ## Accuracy

        Default prices of seeded contracts, against a brute-force solver that shares no code with xlswing
        (`tests/brute_force`). The contracts mix curves that step on multiples of the refraction, running
        deals, holidays, minimums, penalties, period limits and both sides. The families from nested limits
        on add daily limits as curves, payment days, hours, banks, costs, losses and ratchets. Errors are
        relative, as
        `tolerance` is, and the worst is among prices with no warning. They include the brute-force solver's
        own error. Where the two differ by more than `error`, that solver runs again on a grid three times as
        fine.
        """)
    studies = {name: against_brute_force(name, range(count)) for name, count in _COUNTS.items()}
    rows = [[*_row(name, found, _COUNTS[name]), f"{found.doubt:.0e}"] for name, found in studies.items()]
    for name, count in NOTICE_COUNTS.items():
        found = against_brute_force(name, range(count), notice_terms)
        rows.append([*_row(f"{name}, with notice", found, count), f"{found.doubt:.0e}"])
    page.table([*headings, "brute force's median error"], rows)
    page.text("""
        That solver needs quantities with a common step. Deals of a desk's size whose quantities have none
        (`tests/brute_force/awkward_terms.py`) are compared with a linear programme at `vol` 0, and at 1e-7,
        where the sweep runs as usual. Three periods under a total are compared at vols from 5% to 80% with
        a solver that cuts the daily range into layers.
        """)
    rows = [
        _row(f"{name}, vol {vol:g}", against_programme(name, range(count), vol), count)
        for name in awkward_terms.FAMILIES
        for vol, count in ((0, 80), (1e-7, 10))
    ]
    page.table(headings, [*rows, _row("three periods", against_layers(range(40)), 40)])
    page.text(f"""
        Terms too extreme for that solver (`tests/random_terms.py`) are compared with a solve to {FINER:g} by
        `auto` itself, which tests convergence alone. They cover vol from 2% to 200%, reversion up to 150,
        spots far from the strike, negative rates, more rights than fit and strikes from 0.03 to 30,000.
        """)
    rows = [
        _row(f"{name}: {', '.join(family['models'])}", against_finer_solve(family, range(_CONTRACTS)))
        for name, family in FAMILIES.items()
    ]
    page.table(headings, rows)
