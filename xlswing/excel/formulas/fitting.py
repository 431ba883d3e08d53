"""Formulas that return terms: a starter table, an implied value and a fitted model."""

import contextlib
from typing import Any

from xlswing.analytics import implied as solving
from xlswing.core.errors import SwingError, refusal
from xlswing.excel.formulas.tables import Table, clipped
from xlswing.models.quoted import QUOTE_TERMS
from xlswing.terms import MODELS, TERMS, Deal, make_deal, read_number, term_name, terms_of
from xlswing.terms.deal import collect_local
from xlswing.terms.scalars.cells import plain
from xlswing.terms.vocabulary import defaults_of

#: Sheets refer to the rows of SWING_TERMS by position, so those of a release keep their places.
_RELEASED = """
    payoff strike valuation_date start maturity exercise holidays rights min_rights refraction volume
    up_volume down_volume rights_used last_exercise min_daily max_daily min_total max_total shortfall_penalty
    excess_penalty period_limits taken model rate spot vol forward yield jump_rate jump_size jump_mean
    jump_vol up_probability up_decay down_decay cgmy_c cgmy_g cgmy_m cgmy_y reversion log_level
    season_amplitude season_shift risk_price dynamics spike_rate spike_mean spike_reversion long_vol
    long_reversion correlation season_vol method tolerance nodes steps implicitness paths seed basis degree
    bsde_penalty bsde_intensity time_zone payment_day position index index_weight index_fixings index_forward
    index_vol index_correlation index_months annual_min annual_max annual_penalty annual_taken make_up_limit
    make_up_base make_up_refund make_up_bank carry_forward_limit carry_forward_base carry_forward_bank
    min_hourly max_hourly capacity min_inventory inventory end_inventory max_injection max_withdrawal ratchets
    ratchet_style injection_cost withdrawal_cost injection_loss withdrawal_loss dcq acq take_or_pay
    implied_vol monthly_implied_vol weekend_shape hourly_shape hedge trading_cost
"""
_PLACES = {name: place for place, name in enumerate(_RELEASED.split())}


def starter_terms(*arguments: Any) -> Table:
    model = plain(arguments[0]) if arguments else None
    if len(arguments) > 1 or not isinstance(model, str | None):
        raise refusal("model", model, "give one model's name, or nothing")
    defaults = {name: entry.default for name, entry in TERMS.items() if entry.group != "output"}
    if model is not None:
        own = terms_of(model)
        chosen = next(cls for cls in MODELS.values() if terms_of(cls.name) == own)
        defaults = {
            name: value
            for name, value in defaults.items()
            if TERMS[name].group != "model" or name in ("model", *own)
        }
        defaults |= dict.fromkeys(own) | defaults_of(chosen) | {"model": chosen.name}
    rows: Table = [["name", "default", "unit", "help"]]
    # This model gained the term after its table was released.
    places = _PLACES | {"dynamics": len(_PLACES)} if defaults["model"] == "multi-factor" else _PLACES
    for name in sorted(defaults, key=lambda name: places.get(name, len(places))):
        term, default = TERMS[name].term, defaults[name]
        choices = f" ({', '.join(term.choices)})" if term.kind in ("choice", "exercise") else ""
        rows.append([name, "" if default is None else default, term.unit, clipped(term.help + choices)])
    return rows


def implied(*arguments: Any) -> float:
    if len(arguments) < 2:
        raise SwingError(
            "SWING_IMPLIED needs the term to imply (vol or strike), the price, and then the terms."
        )
    name, target, terms = (
        term_name(plain(arguments[0])),
        read_number("price", plain(arguments[1])),
        collect_local(*arguments[2:]),
    )
    deal = _deal_to_imply(name, terms)
    return solving.implied(name, target, deal.contract, deal.model, deal.settings, paced=True)


def _deal_to_imply(name: str, terms: dict[str, object]) -> Deal:
    """The term sought need not be given; any value that the model takes serves to build the deal."""
    if name not in QUOTE_TERMS:
        return make_deal({name: 0.0} | terms if name in solving.IMPLIED_TERMS else terms)
    for quote in solving.QUOTE_GUESSES:
        with contextlib.suppress(SwingError):
            return make_deal(terms | {name: quote})
    return make_deal({name: solving.QUOTE_GUESSES[0]} | terms)


def calibrate(*arguments: Any) -> Table:
    from xlswing.batch.calibrating import calibrate_cells

    if not arguments:
        raise SwingError("SWING_CALIBRATE needs a history: give two columns, of dates and prices.")
    return calibrate_cells(*arguments).table()
