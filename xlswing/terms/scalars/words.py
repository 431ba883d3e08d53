"""Words as people spell them: in any case, with any spaces, hyphens or underscores, or by another name."""

import functools
import re
import unicodedata
from collections.abc import Mapping

_NOT_SPELLING = re.compile(r"[\W_]+")
LONGEST_WORD = 120

#: Other words for a choice, separated by commas.
CHOICE_SYNONYMS = {
    "call": "buy, call option",
    "put": "sell, put option",
    "both": "call and put, up and down, straddle",
    "long": "buy, bought, purchase, B",
    "short": "sell, sold, sale, S",
    "perpetual": "perpetuity, infinite",
    "unlimited": "no limit, infinite, uncapped, no cap",
    "step": "steps, stepped, stepwise",
    "linear": "interpolated",
    "continuous": "continuously, american",
    "daily": "every day, calendar days",
    "weekdays": "weekday, business days, working days",
    "black-scholes": "bs, gbm, lognormal, black scholes merton, geometric brownian motion",
    "merton": "merton jump diffusion",
    "mean-reverting": "mean reversion, ou, ornstein uhlenbeck",
    "spike": "spikes",
    "multi-factor": "three factor",
    "log": "lognormal",
    "normal": "additive, arithmetic, bachelier",
    "auto": "automatic",
    "fem": "finite element, finite elements",
    "fd": "finite difference, finite differences",
    "tree": "binomial, trinomial, lattice",
    "lsm": "lsmc, least squares monte carlo, longstaff schwartz",
    "inject": "injection",
    "withdraw": "withdrawal",
    "date": "day, daily, dates",
    "month": "monthly, months",
}
_TOTAL = r"(?:(?:grand|sub|portfolio|book)[- ]?)?(?:totals?|totaal|totale|sum|summe|gesamt(?:summe)?)"
_AFTER = r"(?: ?\(.*\))?[ :*]*"
#: The months in lower case and without accents, in full and as spreadsheets shorten them.
#: A slash separates spellings of one month.
_LANGUAGES = {
    "English": "january/jan february/feb march/mar april/apr may june/jun july/jul/jly august/aug "
    "september/sep/sept october/oct november/nov december/dec",
    "German": "januar/janner/jaenner februar/feber marz/maerz/mrz april mai juni juli august september "
    "oktober/okt november dezember/dez",
    "French": "janvier/janv fevrier/fevr/fev mars avril/avr mai juin juillet/juil aout/aou septembre "
    "octobre novembre decembre",
    "Spanish": "enero/ene febrero marzo abril/abr mayo junio julio agosto/ago septiembre/setiembre "
    "octubre noviembre diciembre/dic",
    "Italian": "gennaio/gen febbraio marzo aprile maggio/mag giugno/giu luglio/lug agosto settembre/set "
    "ottobre/ott novembre dicembre",
    "Portuguese": "janeiro fevereiro marco abril maio junho julho agosto setembro outubro/out novembro "
    "dezembro",
    "Dutch": "januari februari maart/mrt april mei juni juli augustus september oktober november december",
    "Danish, Norwegian and Swedish": "januar februar marts april maj juni juli augusti september oktober "
    "november desember/des",
    "Polish": "styczen/stycznia/sty luty/lutego/lut marzec/marca kwiecien/kwietnia/kwi maja "
    "czerwiec/czerwca/cze lipiec/lipca/lip sierpien/sierpnia/sie wrzesien/wrzesnia/wrz "
    "pazdziernik/pazdziernika/paz listopad/listopada/lis grudzien/grudnia/gru",
}
MONTHS = {
    name: number
    for months in _LANGUAGES.values()
    for number, names in enumerate(months.split(), 1)
    for name in names.split("/")
}


def spelling(text: str) -> str:
    """Only the letters and digits, in lower case."""
    return _letters(text[: LONGEST_WORD + 1])


@functools.lru_cache(maxsize=2048)
def _letters(text: str) -> str:
    return _NOT_SPELLING.sub("", unicodedata.normalize("NFKC", text).casefold())


def spellings(words: str) -> frozenset[str]:
    return frozenset(spelling(word) for word in words.split(","))


def by_spelling(meanings: Mapping[str, str]) -> dict[str, str]:
    """From each meaning and its words, separated by commas, the meaning of each word's spelling."""
    return {letters: meaning for meaning, words in meanings.items() for letters in spellings(words)}


_OTHER_SPELLINGS = {choice: spellings(words) for choice, words in CHOICE_SYNONYMS.items()}


def read_word(cell: object, choices: tuple[str, ...]) -> str | None:
    """The choice that a cell spells, if any."""
    if not isinstance(cell, str) or not choices:
        return None
    if cell in choices:
        return cell
    letters = spelling(cell)
    for choice in choices:
        if letters == choice.replace("-", "") or letters in _OTHER_SPELLINGS.get(choice, ()):
            return choice
    return None


def _fits(pattern: str, cell: object) -> bool:
    return (
        type(cell) is str and len(cell) <= LONGEST_WORD and bool(re.fullmatch(pattern, cell, re.IGNORECASE))
    )


def is_total(cell: object) -> bool:
    """Whether a cell says Total or the like, and nothing more."""
    return _fits(_TOTAL + _AFTER, cell)


def is_summary(cell: object) -> bool:
    """Whether a cell names a total or an average."""
    return _fits(rf"(?:{_TOTAL}|(?:weighted )?(?:average|avg|mean)){_AFTER}", cell)


def mentions_total(cell: object) -> bool:
    """Such as "Winter Total", which is how Excel names a subtotal."""
    return _fits(r"(?:sub-?)?total\b.+|.+ (?:sub-?)?total:?", cell)


def without_accents(text: str) -> str:
    if text.isascii():
        return text
    letters = unicodedata.normalize("NFD", text.replace("’", "'"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
