"""The names of months in the main European languages, turned into English ones."""

import unicodedata
from collections import defaultdict
from functools import cache

import polars as pl

# A month's forms stand between slashes. Any start of one, of three letters or more, is its abbreviation.
_NAMES = {
    "en": "january february march april may june july august september october november december",
    "de": "januar/jänner februar/feber märz/maerz/mrz april mai juni juli august september oktober november dezember",
    "fr": "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "es": "enero febrero marzo abril mayo junio julio agosto septiembre/setiembre octubre noviembre diciembre",
    "it": "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "pt": "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "nl": "januari februari maart/mrt april mei juni juli augustus september oktober november december",
    "sv": "januari februari mars april maj juni juli augusti september oktober november december",
    "da": "januar februar marts april maj juni juli august september oktober november december/desember",
    "fi": "tammikuuta helmikuuta maaliskuuta huhtikuuta toukokuuta kesäkuuta heinäkuuta elokuuta syyskuuta lokakuuta "
    "marraskuuta joulukuuta",
    "pl": "styczeń/stycznia luty/lutego marzec/marca kwiecień/kwietnia maj/maja czerwiec/czerwca lipiec/lipca "
    "sierpień/sierpnia wrzesień/września październik/października listopad/listopada grudzień/grudnia",
    "cs": "leden/ledna únor/února březen/března duben/dubna květen/května červen/června/čvn červenec/července/čvc "
    "srpen/srpna září říjen/října listopad/listopadu prosinec/prosince",
    "sk": "januára februára marec/marca apríla mája júna júla augusta septembra októbra novembra decembra",
    "hr": "siječanj/siječnja veljača/veljače ožujak/ožujka travanj/travnja svibanj/svibnja lipanj/lipnja "
    "srpanj/srpnja kolovoz/kolovoza rujan/rujna listopad/listopada studeni/studenoga prosinac/prosinca",
    "sl": "januarja februarja marca/mart aprila maja junija julija avgusta septembra/septembar oktobra/oktobar "
    "novembra/novembar decembra/decembar",
    "hu": "január február március április május június július augusztus szeptember október november december",
    "ro": "ianuarie februarie martie aprilie mai iunie iulie august septembrie octombrie noiembrie decembrie",
}
ENGLISH = _NAMES["en"].split()
_FILLERS = r"\b(?:de|del|den|le|am|der)\b ?|\b(?:r|g|god|godine)\.?$"
_ORDINAL = r"([0-9])(?:er|\.?[ºo°]|:?[ae])( )"
_WEEKDAY = r"^\p{L}[\p{L}-]*\.?,? +([0-9]{1,2}[-/. ]*\p{L}{3})"
_AROUND_MONTH = r"^(?<before>\P{L}*)(?<word>\p{L}{3,})\.?(?<after>\P{L}+)$"


def _without_accents(word: str) -> str:
    return "".join(char for char in unicodedata.normalize("NFD", word) if not unicodedata.combining(char))


@cache
def _words_of(language: str) -> dict[str, int]:
    """Each word that can only be one month in this language. A whole name outranks the start of a longer one."""
    whole_names = {}
    starts = defaultdict(set)
    for month, forms in enumerate(_NAMES[language].split(), 1):
        for form in forms.split("/"):
            for spelling in (form, _without_accents(form)):
                whole_names[spelling] = month
                for length in range(3, len(spelling)):
                    starts[spelling[:length]].add(month)
    return {start: min(months) for start, months in starts.items() if len(months) == 1} | whole_names


@cache
def _shared_words() -> dict[str, int]:
    """The words that are the same month in every language that has them. `listopad` is not."""
    meanings = defaultdict(set)
    for language in _NAMES:
        for word, month in _words_of(language).items():
            meanings[word].add(month)
    return {word: min(months) for word, months in meanings.items() if len(months) == 1} | _words_of("en")


def _around_month(texts: pl.Series) -> pl.DataFrame:
    """Lower-case dates as `before`, `word` and `after`, less weekdays and small words."""
    plain = texts.str.replace_all(_FILLERS, "").str.replace(_ORDINAL, "${1}${2}").str.strip_chars()
    return plain.str.replace(_WEEKDAY, "${1}").str.extract_groups(_AROUND_MONTH).struct.unnest()


def language_of(texts: pl.Series) -> str | None:
    """The language of a column's lower-case dates, where some need it to be read and the others show it."""
    words = set(_around_month(texts)["word"].drop_nulls().unique())
    doubtful = words - set(_shared_words())
    known = {language: len(words & set(_words_of(language))) for language in _NAMES}
    best = [language for language in _NAMES if known[language] == max(known.values())]
    meanings = {tuple(_words_of(language).get(word) for word in doubtful) for language in best}
    return best[0] if len(meanings) == 1 and any(meanings.pop()) else None


def in_english(texts: pl.Series, language: str | None) -> pl.Series:
    """Lower-case dates with their month as an English abbreviation; null where they name none."""
    months = _shared_words() | (_words_of(language) if language else {})
    abbreviations = {word: ENGLISH[month - 1][:3] for word, month in months.items()}
    parts = _around_month(texts)
    return parts["before"] + parts["word"].replace_strict(abbreviations, default=None) + parts["after"]
