"""One spelling for texts that are the same level or id. The macro `plain` in sql/macros.sql is the same rule in SQL."""

import re
import unicodedata

# Every kind of space, the letters and signs of another width, and the characters that take no room at all.
_SPACES = "\t\n\r\xa0\u1680\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))
_OTHER_WIDTHS = {
    chr(code): chr(int(parts[1], 16))
    for code in range(0xFF01, 0xFFEF)
    if len(parts := unicodedata.decomposition(chr(code)).split()) == 2
}
REPLACED = dict.fromkeys(_SPACES, " ") | _OTHER_WIDTHS
INVISIBLE = "\xad\u200b\u2060\ufeff"
# A whole number with zeros for decimals. 1.000 and 250,000 may be thousands, and stay as they are.
ZERO_DECIMALS = r"^(-?[0-9]+)[.,](?:0|00|0000+)$|^(-?(?:[0-9]{4,}|0[0-9]*))[.,]000$"
MAY_NEED_RESPELLING = r"[^!-~ ]|  |^ | $|[.,]0+$"
_TRANSLATION = str.maketrans({**REPLACED, **dict.fromkeys(INVISIBLE)})


def plain(text: str) -> str:
    spaced = re.sub(" +", " ", text.translate(_TRANSLATION)).strip(" ")
    return re.sub(ZERO_DECIMALS, r"\1\2", unicodedata.normalize("NFC", spaced))
