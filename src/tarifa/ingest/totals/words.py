"""Words that say "total". A label in any other words is found too, by being held only by sums."""

import polars as pl

_WORDS = (
    r"(?:sub|grand|sous|del|eind|sub-|sous-)?tota+l[est]?|totales|sum|summe|summa|suma|somme|somma|soma|gesamt\w*"
    r"|insgesamt|zwischensumme|(?:teil)?ergebnis|(?:sve)?ukupno|zbroj|skupaj|celkem|součet|spolu|razem|ogółem"
    r"|összesen|végösszeg|i alt|yhteensä|toplam|итого?|всего|σύνολο|合計|合计|总计|小計|小计|all|alle|average"
)
_OTHER_SENSES = r"loss|perte|p[eé]rdida|perda|theft|vol|robo|schaden|verlies|disab|invalid|risks?|insured|lump"
_LONGEST = 60


def says_total(texts: pl.Series) -> pl.Series:
    """Which texts are such as `Total`, `North Total` or `Ukupno:`, and not such as `Total loss`."""
    has_word = texts.str.contains(rf"(?i)\b(?:{_WORDS})\b")
    has_other_sense = texts.str.contains(rf"(?i)\b(?:{_OTHER_SENSES})")
    return (has_word & ~has_other_sense & (texts.str.len_chars() <= _LONGEST)).fill_null(False)
