"""The months in the main European languages, in lower case and without accents."""

import unicodedata

#: In full and as spreadsheets shorten them. A slash separates spellings of one month.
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


def without_accents(text: str) -> str:
    if text.isascii():
        return text
    letters = unicodedata.normalize("NFD", text.replace("’", "'"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
