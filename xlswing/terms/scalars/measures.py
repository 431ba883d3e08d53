"""What a unit such as "p/therm", "MW" or "MWh per day" says: a currency, a unit of quantity and a rate."""

import functools
import re
import unicodedata
from typing import NamedTuple

from xlswing.terms.scalars.words import LONGEST_WORD


class Money(NamedTuple):
    """`codes` are the currencies that it can be, as $ can be several. `minor` is for pence and cents."""

    codes: frozenset[str]
    minor: bool = False


class Unit(NamedTuple):
    """Units of one `family` convert exactly, by their `size`."""

    name: str
    family: str
    size: float


class Measure(NamedTuple):
    """`hours` is the time that a rate is per: MW is MWh with 1 hour. `text` is the unit as it was written."""

    text: str
    money: Money | None = None
    unit: Unit | None = None
    hours: float | None = None


def _money(codes: str, minor: bool = False) -> Money:
    return Money(frozenset(codes.split()), minor)


_DOLLARS = "USD CAD AUD NZD SGD HKD TWD"
_CODES = (
    f"{_DOLLARS} EUR GBP CHF JPY CNY SEK NOK DKK ISK PLN CZK HUF RON BGN RSD TRY UAH RUB KZT INR KRW THB MYR "
    "IDR PHP ILS AED SAR QAR BRL MXN ARS CLP COP ZAR"
)
_CENTS = _money(f"{_DOLLARS} EUR", True)
_PENCE = _money("GBP", True)
#: Words whose letter case tells them from other words: GBp is pence, and CT is a time zone.
_CASED_MONEY = {code: _money(code) for code in _CODES.split()} | {"GBp": _PENCE, "p": _PENCE, "ct": _CENTS}
_MONEY = {
    code.lower(): _money(code) for code in _CODES.split() if code not in ("TRY", "RON", "RUB", "COP")
} | {
    word: money
    for money, words in (
        (_money("EUR"), "€ eur euro euros"),
        (_money("GBP"), "£ gbp pound pounds sterling"),
        (_money("PLN"), "zł"),
        (_money(_DOLLARS), "$ dollar dollars"),
        (_money("JPY CNY"), "¥ yen"),
        (_money("SEK NOK DKK"), "kr"),
        (_money("SEK NOK DKK", True), "øre öre"),
        (_money("EUR", True), "eurc eurct euc eurocent eurocents"),
        (_money("USD", True), "usc usx usdc"),
        (_money("CHF", True), "rp rappen"),
        (_PENCE, "gbx pence penny"),
        (_CENTS, "¢ cent cents cts"),
    )
    for word in words.split()
}
#: These are money only beside another part of a unit, as in "c/kWh".
_SHORT_MONEY = {"c": _CENTS, "ct": _CENTS, "p": _PENCE}

_WATTS = {"k": 1e-3, "M": 1.0, "G": 1e3, "T": 1e6}
_POWER = {f"{prefix}w".lower(): Unit(f"{prefix}Wh", "energy", size) for prefix, size in _WATTS.items()}
#: Sizes of energy are in MWh. There are several therms, so heat units are a family apart.
_FAMILIES: dict[str, dict[str, float]] = {
    "energy": {"MJ": 1 / 3600, "GJ": 1 / 3.6, "TJ": 1e3 / 3.6, "PJ": 1e6 / 3.6, "MWd": 24},
    "heat": {
        "therms therm thm": 1,
        "ktherms ktherm kth": 1e3,
        "Mtherms mtherm": 1e6,
        "MMBtu": 10,
        "Dth dekatherm decatherm": 10,
        "BBtu": 1e4,
        "TBtu": 1e7,
    },
    "cubic metres": {"m3 sm3 scm smc": 1, "kcm": 1e3, "mcm mscm mmscm msm3": 1e6, "bcm": 1e9},
    "normal cubic metres": {"Nm3": 1},
    "cubic feet": {"cf scf": 1, "ccf": 100, "Mcf mscf": 1e3, "MMcf mmscf": 1e6, "Bcf": 1e9},
    "barrels": {"bbl barrel": 1, "kbbl": 1e3, "gallons gallon gal": 1 / 42},
    "mass": {"tonnes tonne": 1, "kt": 1e3, "kg": 1e-3, "lb": 0.45359237e-3},
}
#: The therm of 100,000 International Table Btu, each of 1,055.05585262 J.
_IN_MWH = {"energy": 1.0, "heat": 105.505585262 / 3600}
_UNITS = {f"{power}h": unit for power, unit in _POWER.items()} | {
    word: Unit(words.split()[0], family, size)
    for family, sizes in _FAMILIES.items()
    for words, size in sizes.items()
    for word in words.lower().split()
}
#: These are units only after a currency, as in "p/TH".
_SHORT_UNITS = {"th": _UNITS["therm"], "t": _UNITS["tonne"], "mt": _UNITS["tonne"]}
_MULTIPLES = {
    word: factor
    for factor, words in {
        1e3: "k 000 000s 1000 thousand",
        1e6: "m mm mn mio million",
        1e9: "bn billion",
    }.items()
    for word in words.split()
}
HOUR, DAY, YEAR = 1.0, 24.0, 8760.0
_HOURS = {
    word: hours
    for hours, words in {
        HOUR: "h hr hour",
        DAY: "d day",
        7 * DAY: "w wk week",
        YEAR / 12: "mo mth month",
        YEAR / 4: "qtr quarter",
        YEAR: "a y yr year annum",
    }.items()
    for word in words.split()
}
_FILLERS = frozenset(("/", "in", "of", "unit", "units", "hhv", "gcv", "nominal", "real", "total", "date"))
_REWRITES = [
    (re.compile(pattern, re.IGNORECASE), plain)
    for pattern, plain in (
        # Headings from databases run their words together, as in spot_eur and SpotPriceEURMWh.
        (r"_|(?-i:(?<=[a-z]{3})(?=[A-Z]))|(?<=eur|gbp|usd)(?=[km]wh|mmbtu|therm)", " "),
        (r"\bper[ -]?cent\b", "%"),
        (r"\bp[./]a\b\.?", "/year"),
        (r"\bp[./]d(ay)?\b\.?", "/day"),
        (r"\bper\b|\b(an?|each)(?= (gas )?(hour|day|week|month|year)\b)", "/"),
        (r"\b(gas|contract)[ -]?(?=day|year)", ""),
        (r"/ ?pound\b", "/lb"),
        (r"\bppt(h|herm)?\b", "p/therm"),
        (r"\bUS ?(\$|(?=dollar|cent|¢))", "USD "),
        (r"\b(C|CA|Can)\$", "CAD "),
        (r"\b(A|AU)\$", "AUD "),
        (r"\bR\$", "BRL "),
        (r"\b(ct?) ?(€|eur\b)", r"\2 \1"),
        (r"\bNZ\$", "NZD "),
        (r"\b(million|mm) btu", "MMBtu"),
        (r"\bcubic met(re|er)s?", "m3"),
        (r"\bcubic f(ee|oo)t", "cf"),
        (r"\b(?=kilo|mega|giga|tera)(.)... ?watt", r"\1W"),
        (r"\b([kmgt]w)[ ·.-]?(hours?|hrs?|h)(e|el|th)?\b", r"\1h"),
        (r"\bmw[ -]days?\b", "MWd"),
        (r"\b([kmgt]w)(e|el|th)\b", r"\1"),
    )
]
_TOKEN = re.compile(r"(?:[MmNnSs]*[Mm]3)\b|[^\W\d]+|\d+s?|[€$£¥¢/%]")


def unit_ratio(given: Unit, wanted: Unit) -> float:
    """How many of `wanted` make one of `given`, or 0 if that depends on the fuel."""
    if given.family == wanted.family:
        return given.size / wanted.size
    if given.family in _IN_MWH and wanted.family in _IN_MWH:
        return given.size * _IN_MWH[given.family] / (wanted.size * _IN_MWH[wanted.family])
    return 0.0


def find_measure(text: object, whole: bool = False) -> Measure | None:
    """The unit somewhere in a heading, or with `whole` only if the text says nothing else."""
    if not isinstance(text, str) or len(text) > LONGEST_WORD:
        return None
    measure, other_words = _read(text)
    return None if whole and other_words else measure


@functools.lru_cache(maxsize=2048)
def _read(text: str) -> tuple[Measure | None, bool]:
    plain = unicodedata.normalize("NFKC", text)
    for pattern, replacement in _REWRITES:
        plain = pattern.sub(replacement, plain)
    words = _TOKEN.findall(plain)
    money, money_at = _first_money(words)
    # What a price is per follows its currency; an earlier unit may be the size of a lot.
    unit, hours, unit_at = _first_unit(words, money_at.stop, money is not None)
    if unit is None and money:
        unit, hours, unit_at = _first_unit(words, 0, False)
    others = [word for at, word in enumerate(words) if at not in money_at and at not in unit_at]
    measure = Measure(text.strip(), money, unit, hours) if money or unit else None
    if measure is None or _FILLERS.issuperset(word.lower() for word in others):
        return measure, False
    own = "/".join(" ".join(words[part.start : part.stop]) for part in (money_at, unit_at) if part)
    return measure._replace(text=own.replace(" / ", "/")), True


def _word_at(words: list[str], at: int) -> str:
    return words[at].lower() if at < len(words) else ""


def _money_at(words: list[str], at: int, follows_money: bool) -> Money | None:
    word = _word_at(words, at)
    if not word:
        return None
    found = _CASED_MONEY.get(words[at]) or _MONEY.get(word)
    if found is None and (follows_money or _word_at(words, at + 1) == "/"):
        per = _word_at(words, at + 2)
        if follows_money or per in _SHORT_UNITS or per.removesuffix("s") in _UNITS:
            return _SHORT_MONEY.get(word)
    return found


def _first_money(words: list[str]) -> tuple[Money | None, range]:
    """Neighbouring words are one currency, as in "euro cents" and "GBP pence"."""
    for start in range(len(words)):
        if money := _money_at(words, start, False):
            stop = start + 1
            while (more := _money_at(words, stop, True)) and more.codes & money.codes:
                money, stop = Money(more.codes & money.codes, more.minor or money.minor), stop + 1
            return money, range(start, stop)
    return None, range(0)


def _first_unit(words: list[str], start: int, priced: bool) -> tuple[Unit | None, float | None, range]:
    for at in range(start, len(words)):
        word = _word_at(words, at)
        power = _POWER.get(word.removesuffix("s"))
        unit = power or _UNITS.get(word) or _UNITS.get(word.removesuffix("s"))
        if words[at] == "th" or (priced and at == start + 1 and words[start] == "/"):
            unit = unit or _SHORT_UNITS.get(word)
        if unit is None:
            continue
        first, stop, hours = at, at + 1, None
        if at > start and (factor := _MULTIPLES.get(_word_at(words, at - 1))):
            first, unit = at - 1, Unit(f"{words[at - 1]} {unit.name}", unit.family, unit.size * factor)
        if _word_at(words, stop) == "/" and (hours := _HOURS.get(_word_at(words, stop + 1))):
            stop += 2
        return unit, HOUR if power else hours, range(first, stop)
    return None, None, range(0)
