"""What the words over a column say of its dates, times or values."""

import functools
import re
from typing import Literal, NamedTuple

from xlswing.terms.scalars.words import LONGEST_WORD, spelling, without_accents
from xlswing.terms.schema.names import find_name

#: Begins the heading of the column that prices.csv#date=HEADING picks.
CHOSEN = "date="
#: Headings that pick the column of values from several, best first.
VALUE_HEADINGS = ("price", "value", "mid", "settle", "settlement", "close")

DateRole = Literal["expiry", "trade", "end", "start", "delivery", "stamp"]


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_ENDING = _words("end ending ended to until till through thru stop finish last he bis ende fin")
_BEGINNING = _words("start starting begin beginning from first hb von anfang beginn")
_HOURS = _words("hour hours hr he hb stunde heure hora ora uur godzina")
_PERIODS = _words("period periodid interval sp hh halfhour periodo mtu")
_DATES = _words("date dt day time datetime timestamp datum data fecha zeit uhrzeit tag")
_LONGER = _words(
    "year years month quarter week maturity expiry tenor jahr monat année mois jaar maand anno mese año mes"
)
_DELIVERY = _words("delivery liefer flow gas opr operating for value")
_CONTRACT = _words("contract strip product period month quarter tenor symbol mmy monat kontrakt produkt")
_EXPIRY = _words("expiry expiration expire expires exp notice mat verfall")
_TRADE = _words(
    "trade traded trading trd handels quote quoted curve valuation business biz asof at price auction run "
    "report published publication publish generated created issued update updated modified "
    "changed snapshot assessment"
)
_FILLERS = _words(
    "as settlement local of half market utc gmt cet cest est ept number no id contract applicable"
)
_TIMES = _ENDING - {"last"} | _BEGINNING | _HOURS | _PERIODS | _DATES | _LONGER
_OF_TIMES = _TIMES | _FILLERS | _DELIVERY - {"value"} | _TRADE - {"price", "curve", "quote"} | _EXPIRY
#: Words that exports run together, as in INTERVALSTARTTIME and Lieferbeginn.
_PARTS = re.compile(
    "settlement|delivery|interval|period|liefer|handels|trade|gas|hour|s?time(?!stamp)|date|day|datum|tag|"
    "ending|ende|end|start|beginn(?!ing)|gmt|utc|last|changed|updated"
)
#: The Australian market operator stamps each interval with its end, under these headings.
_ENDING_HEADINGS = ("settlementdate", "intervaldatetime")

#: What a column of numbers with one of these words is. The first that fits counts, so Bid size is no bid.
_KINDS = {
    "volume": _words(
        "volume volumes volumen lots qty quantity size trades contracts counterparties oi interest turnover "
        "umsatz"
    ),
    "other": _words(
        "change chg chng diff spread high low open opening prior prev previous days hours id ptid nbr "
        "version congestion mcc mlc mec"
    ),
    "bid": _words("bid geld"),
    "ask": _words("ask offer brief"),
    "mid": _words("mid midpoint"),
    "settle": _words("settle settlement settled sett stl abrechnungspreis settlementpreis"),
    "nodal": _words("lmp lbmp locational"),
    "close": _words("close closing schlusskurs"),
    "last": _words("last latest"),
    "price": _words("price preis prix precio prezzo prijs preco pris cena"),
}
PRICE_KINDS = ("mid", "settle", "nodal", "close", "last", "price")
_OF_PRICES = frozenset({"weighted", "per"}).union(*(_KINDS[kind] for kind in PRICE_KINDS))
_QUANTITY = re.compile(
    r"\b(volume|quantity|demand|consumption|generation|open interest)\b"
    r"|(?<!base )(?<!peak )\bload\b.*\b[kmg]w\b"
)

#: Words that tell limits, costs and losses apart. Those in one group exclude each other.
_TRAITS = (
    {"least": r"\b(min|minimum|least|lower|floor)\b", "most": r"\b(max|maximum|most|upper|cap)\b"},
    {"in": r"\binj", "out": r"\b(withdr|wd\b|wth)"},
    {
        "price per unit": r"\b(costs?|fees?|price|penalty|refund)\b",
        "fraction": r"\b(loss|losses|fuel)\b",
        "quantity": r"\b(volume|quantity|qty|limit)\b",
    },
)


def _spaced(text: str) -> str:
    return re.sub(r"_|(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", text[:LONGEST_WORD]).lower()


def _without_unit(text: str) -> str:
    return re.split(r"[(\[]", text[:LONGEST_WORD])[0]


@functools.lru_cache(maxsize=1024)
def _split(text: str) -> tuple[str, ...]:
    # Brackets hold a unit or a zone, unless they say more of the times, as in Time (hour ending).
    says_more = re.search(r"[(\[][a-z ]*\b(end|start|begin|he\b|delivery|trade)", text, re.IGNORECASE)
    words = []
    for word in re.findall(r"[^\W_]+", _spaced(text if says_more else _without_unit(text))):
        parts = _PARTS.findall(word)
        words += [part.replace("stime", "time") for part in parts] if "".join(parts) == word else [word]
    return (*words, "utc") if re.search("utc|gmt", text.lower()) else tuple(words)


class Heading(NamedTuple):
    """A heading as that of dates or times."""

    words: tuple[str, ...]
    is_chosen: bool = False

    @classmethod
    def of(cls, cell: object) -> "Heading":
        text = cell[:LONGEST_WORD] if type(cell) is str else ""
        return cls(_split(text.removeprefix(CHOSEN)), text.startswith(CHOSEN))

    def _has(self, words: frozenset[str]) -> bool:
        return not words.isdisjoint(self.words)

    @property
    def role(self) -> DateRole | None:
        """A stamp, such as Time, is the date of the quote if the table has a better one."""
        traded = self._has(_TRADE) or self.words[:2] == ("as", "of")
        if self._has(_EXPIRY) or ("last" in self.words and self._has(_words("trade trading trd"))):
            return "expiry"
        if traded and not self._has(_DELIVERY | _CONTRACT | _PERIODS | _HOURS):
            return "trade"
        if self.is_end or "maturity" in self.words:
            return "end"
        if self.is_start:
            return "start"
        if self._has(_DELIVERY | _CONTRACT):
            return "delivery"
        return "stamp" if self._has(_words("time timestamp settlement")) else None

    @property
    def is_time(self) -> bool:
        """Whether it names a time and nothing else, unlike "Day-ahead" or "Hour 7"."""
        return self.is_chosen or (self._has(_TIMES) and _OF_TIMES.issuperset(self.words))

    @property
    def is_end(self) -> bool:
        return self._has(_ENDING) and not self.is_start

    @property
    def ends_period(self) -> bool:
        """As To and Last date do, and Last trade and Maturity need not."""
        return self.is_end and self.role == "end"

    @property
    def is_end_of_stamps(self) -> bool:
        return self.is_end or "".join(self.words) in _ENDING_HEADINGS

    @property
    def is_start(self) -> bool:
        return self._has(_BEGINNING)

    @property
    def counts_hours(self) -> bool:
        return self.is_time and self._has(_HOURS) and "half" not in self.words

    @property
    def counts_periods(self) -> bool:
        return self.is_time and ("half" in self.words or self._has(_PERIODS))


def heading_word(heading: object) -> str:
    """The term that a heading names, or its letters without the unit."""
    return find_name(heading)[0] or (spelling(_without_unit(heading)) if type(heading) is str else "")


def kind_of(name: str, heading: object) -> str | None:
    """What a column of numbers holds in a table of the term `name`: one of the keys of `_KINDS`."""
    if type(heading) is not str:
        return None
    words = set(re.findall(r"[a-z]+", _spaced(without_accents(_without_unit(heading)))))
    if name == "rate":
        words.discard("interest")
    if "weighted" in words:
        words -= {"volume", "vol"}
    if name in ("forward", "strike", "history") and "vol" in words:
        return "volume"
    if "marginal" in words and not words.isdisjoint(("loss", "losses")):
        return "other"
    if not words.isdisjoint(("date", "day", "time")) and words.isdisjoint(("oi", "prior", "price", "lmp")):
        return None
    return next((kind for kind, known in _KINDS.items() if not words.isdisjoint(known)), None)


def names_quantity(heading: object) -> bool:
    """Whether it surely heads no prices. "Base load", "Volume weighted" and "Demand (EUR/MWh)" may."""
    text = _spaced(heading) if type(heading) is str else ""
    words = set(re.findall(r"[a-z]+", without_accents(text)))
    return bool(_QUANTITY.search(text)) and words.isdisjoint(_OF_PRICES) and not re.search("[/€$£]", text)


def traits_of(text: object) -> dict[int, str]:
    """For each group of `_TRAITS` that the text speaks of in one way, that way."""
    words = _spaced(text) if type(text) is str else ""
    found = [[way for way, pattern in group.items() if re.search(pattern, words)] for group in _TRAITS]
    return {at: ways[0] for at, ways in enumerate(found) if len(ways) == 1}


def names_values(name: str, heading: object) -> bool:
    return bool(kind_of(name, heading) or traits_of(heading)) or heading_word(heading) in (name, "value")
