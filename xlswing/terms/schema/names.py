"""From a label such as "Strike (EUR/MWh):" to the name of a term."""

import functools
import itertools
import re
from collections.abc import Sequence

from xlswing.core.errors import SwingError, show
from xlswing.terms.scalars.cells import check_not_error, plain
from xlswing.terms.scalars.measures import find_measure
from xlswing.terms.scalars.numerals import is_number
from xlswing.terms.scalars.words import LONGEST_WORD, by_spelling, spelling, spellings
from xlswing.terms.schema.suggestions import nearest_terms
from xlswing.terms.schema.units import role_of
from xlswing.terms.vocabulary import TERMS

#: Other names for a term, separated by commas.
SYNONYMS = {
    "payoff": "option type, call/put, put/call",
    "strike": "strike price, contract price, exercise price, K",
    "index": "price index, indexation",
    "index_weight": "index slope, index multiplier",
    "index_fixings": "fixings, known fixings",
    "index_vol": "index volatility",
    "index_months": "index lag, index lags",
    "valuation_date": "value date, pricing date, as of date, today",
    "start": "start date, first date, delivery start",
    "maturity": "expiry, expiration, expiry date, expiration date, maturity date, time to maturity, end, "
    "end date, last date, delivery end, T",
    "exercise": "exercise dates, exercise times, exercise style, exercise frequency",
    "holidays": "holiday",
    "notice": "notice period, nomination notice, nomination lead time, lead time",
    "nomination": "nomination period, nomination frequency",
    "nominated": "nominations, nominated quantities, already nominated",
    "payment_day": "payment, payment date, payment due, settlement day",
    "position": "buy/sell, bought/sold, long/short",
    "rights": "number of rights, no. of rights, max rights, exercise rights, swing rights, swings",
    "min_rights": "minimum rights",
    "refraction": "refraction period, refraction time, refracting period",
    "volume": "quantity",
    "min_daily": "minimum daily, daily min, daily minimum, MinDQ, minimum daily quantity",
    "max_ramp": "ramp rate",
    "max_daily": "maximum daily, daily max, daily maximum, MDQ, MaxDQ, maximum daily quantity",
    "time_zone": "tz",
    "min_hourly": "minimum hourly, hourly min, hourly minimum, MinHQ",
    "max_hourly": "maximum hourly, hourly max, hourly maximum, MHQ, MaxHQ",
    "min_total": "minimum total, total min, total minimum",
    "max_total": "maximum total, total max, total maximum",
    "taken": "volume taken",
    "daily_taken": "taken today, day taken",
    "dcq": "daily contract quantity",
    "acq": "annual contract quantity",
    "take_or_pay": "ToP, take-or-pay level, take-or-pay percentage",
    "annual_min": "minimum bill, minimum bill quantity, minimum annual quantity, annual minimum, MinAQ, "
    "MinACQ, take-or-pay quantity",
    "annual_max": "maximum annual quantity, annual maximum, MaxAQ, MaxACQ",
    "annual_penalty": "take-or-pay penalty, take-or-pay price, ToP penalty, deficiency price",
    "make_up_limit": "maximum make-up, make-up cap",
    "make_up_bank": "make-up balance",
    "carry_forward_limit": "maximum carry-forward, carry-forward cap",
    "carry_forward_bank": "carry-forward balance",
    "capacity": "working gas volume, working gas, working gas capacity, working volume, WGV, "
    "storage capacity, max inventory, maximum inventory, MSQ",
    "min_inventory": "minimum inventory, min stock, minimum stock",
    "inventory": "initial inventory, start inventory, starting inventory, opening inventory, "
    "current inventory, gas in store, opening stock",
    "end_inventory": "final inventory, ending inventory, terminal inventory, closing inventory, "
    "closing stock",
    "max_injection": "injection rate, max injection rate, maximum injection, maximum injection rate, "
    "injection capacity, injectability, MDIQ, charge rate",
    "max_withdrawal": "withdrawal rate, max withdrawal rate, maximum withdrawal, maximum withdrawal rate, "
    "withdrawal capacity, deliverability, MDWQ, discharge rate",
    "ratchets": "ratchet, ratchet table",
    "ratchet_style": "ratchet type, ratchet interpolation",
    "injection_cost": "injection fee, injection charge, variable injection cost",
    "withdrawal_cost": "withdrawal fee, withdrawal charge, variable withdrawal cost",
    "injection_loss": "injection fuel, injection fuel loss, fuel loss, charging loss",
    "withdrawal_loss": "withdrawal fuel, withdrawal fuel loss, discharging loss",
    "inventory_cost": "holding cost, carrying cost, inventory fee, inventory charge",
    "end_value": "terminal value, residual value, salvage value",
    "end_penalty": "terminal penalty, end inventory penalty",
    "injection_availability": "injection availability factor, available injection, injection factor",
    "withdrawal_availability": "withdrawal availability factor, available withdrawal, withdrawal factor",
    "min_injection": "minimum injection, minimum injection rate, forced injection, must inject",
    "min_withdrawal": "minimum withdrawal, minimum withdrawal rate, forced withdrawal, must withdraw",
    "inventory_loss": "storage loss, daily loss, boil-off, boil-off rate, self-discharge, standing loss",
    "rate": "interest rate, risk-free rate, discount rate, zero rates, r",
    "spot": "spot price, S0",
    "vol": "volatility, sigma, σ",
    "implied_vol": "implied volatility, implied vols, daily implied vol, daily implied volatility",
    "monthly_implied_vol": "monthly implied volatility, monthly implied vols",
    "weekend_shape": "weekend factor",
    "hourly_shape": "hourly factors",
    "forward": "forward curve, forward price, forwards, fwd",
    "yield": "dividend yield, convenience yield, dividend, q",
    "jump_rate": "jump intensity",
    "jump_vol": "jump volatility",
    "reversion": "mean reversion, reversion speed, mean reversion speed, mean reversion rate, kappa, κ",
    "risk_price": "market price of risk, price of risk",
    "spike_rate": "spike intensity",
    "long_vol": "long-term vol, long-term volatility",
    "correlation": "corr",
    "tolerance": "tol",
    "steps": "time steps",
    "paths": "simulations, number of paths",
    "seed": "random seed",
}
#: Names of rows that describe a table and are no part of the valuation.
LABELS = spellings("name, title, note, notes, comment, comments, description, source, deal name")

_BY_SPELLING = {spelling(name): name for name in TERMS} | by_spelling(SYNONYMS)
_ALL_NAMES = {name: [name, *filter(None, SYNONYMS.get(name, "").split(", "))] for name in TERMS}
_WITH_UNIT = re.compile(
    r"(.+?)(?:[(\[](.*)[)\]]|(%)|[\s_,]+(?:in[\s_])?(days|weeks|months|years|pct|percent|bps?))[\s:*=]*",
    re.IGNORECASE | re.DOTALL,
)
_BEFORE_UNIT = re.compile(r"[\s_,:]+(?:in[\s_])?|(?=[€$£¥¢])", re.IGNORECASE)
_SYMBOL = re.compile("[€$£¥¢]")
_IMPLIED_VOL = re.compile("impl.*vol|vol.*impl|atmvol|blackvol|^iv(ol)?$")


def find_name(label: object) -> tuple[str | None, str]:
    """The term that a label names, if any, and the unit written after it."""
    if not isinstance(label, str) or len(label) > LONGEST_WORD or label.startswith("#"):
        return None, ""
    return (label, "") if type(label) is str and label in TERMS else _split(label)


def names_in(row: Sequence[object], below: Sequence[object] = ()) -> list[str | None]:
    """The term that each cell names. After a term that takes it, spot is a value, unless that heads one."""
    names = [find_name(cell)[0] for cell in row]
    for at, (name, following) in enumerate(itertools.pairwise(names), 1):
        if following == "spot" and name and TERMS[name].term.of_spot and sum(map(bool, names)) == 2:
            names[at] = "spot" if any(map(is_number, below[at - 1 : at])) else None
    return names


@functools.lru_cache(maxsize=2048)
def _split(label: str) -> tuple[str | None, str]:
    whole = _BY_SPELLING.get(spelling(label))
    stem, unit = _stem_and_unit(label)
    # "Volume (taken)" is another term, not a volume in some unit.
    name = whole or _BY_SPELLING.get(spelling(stem))
    if spelling(stem) not in _BY_SPELLING or not unit:
        unit = "".join(_SYMBOL.findall(label))
    return name, unit if name else ""


def _stem_and_unit(label: str) -> tuple[str, str]:
    """The unit is in brackets, or is the longest ending that is nothing but a unit."""
    match = _WITH_UNIT.fullmatch(label)
    stem, unit = (match[1], match[2] or match[3] or match[4] or "") if match else (label, "")
    for gap in _BEFORE_UNIT.finditer(stem, 1):
        start, ending = stem[: gap.start()], stem[gap.end() :].rstrip(" :*=")
        measure = find_measure(ending, whole=True)
        if measure and not spelling(ending).startswith(("total", "date")):
            name = _BY_SPELLING.get(spelling(start))
            # rights_usd is a slip for rights_used, since rights have no currency.
            if (measure.unit or role_of(name)) if name else spelling(stem) not in _BY_SPELLING:
                return start, f"{ending} {unit}".strip()
    return stem, unit


def nearest_name(label: str) -> str | None:
    """What to suggest for a label that names no term."""
    label = label[:LONGEST_WORD]
    stem, unit = _stem_and_unit(label)
    # The last word of index_months is no unit.
    whole = [name for name in nearest_terms(label, _ALL_NAMES) if unit and name.endswith(f"_{unit.lower()}")]
    return " or ".join(whole or nearest_terms(stem, _ALL_NAMES)) or None


def term_name(text: object) -> str:
    """The name of the term that `text` spells, or a refusal that suggests the nearest."""
    text = plain(text)
    name = find_name(text)[0]
    if name is None:
        raise unknown_name(text)
    return name


def unknown_name(label: object, place: str = "") -> SwingError:
    check_not_error(f"the name of a term{place}", label)
    nearest = nearest_name(label) if isinstance(label, str) else None
    remedy = f"did you mean {nearest}?" if nearest else "the Terms sheet and SWING_TERMS list the names."
    if isinstance(label, str) and _IMPLIED_VOL.search(spelling(label)):
        remedy = "did you mean implied_vol, for daily options, or monthly_implied_vol?"
    return SwingError(f"{'A blank' if label is None else show(label)}{place} is not a term: {remedy}")
