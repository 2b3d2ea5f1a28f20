"""What a column's name suggests. It decides only where the values leave a choice."""

import re
import unicodedata
from collections.abc import Iterable

from ..ingest.profile import Column

# Patterns for a name in lower case, without accents or punctuation.
NAMES = {
    "id": r"(id|no|nr|num)?(pol|polic[yea]|polizza|contrac?t|vertrag)(id|no|nr|num|number|ref|key)?|id",
    "start": r"(cover|policy|date)?(start|begin|inception|from|effective|debut|beginn|pocetak)(date|dt|day)?",
    "end": r"(cover|policy|date)?(end|expiry|expiration|to|until|fin|ende|kraj|istek)(date|dt|day)?",
    "year": r"(calendar|accident|policy|loss|uw)?(year|yr|annee|jahr|godina)",
    "exposure": r"(earned)?(exposure|expo|exp|duration|years|caryears|policyyears|izlozenost)",
    "claim_count": r"(n|nb|num|no|number|numberof)claims?|claims?(nb|n|no|num|number|counts?)|claims|antskad|count"
    r"|brojsteta|(nb|nombre)(de)?sinistres|schaden(an)?zahl",
    "amount": r"(claims?|total|loss|gross)?(amount|cost|cst0?|charges?|incurred|paid|payment|loss(es)?|iznos)|skadkost",
    "premium": r"(written|total|gross)?(premium|prem|premija|prime)(tot|total)?",
    "date": r"(loss|claim|accident|occur|occurrence|event)(date|dt|day)|date(of)?(loss|claim|accident)?|datum",
    "cancelled": r".*(cancel|storn|annul|resil|lapse|terminat|kundig|raskid|void).*",
    "valued": r".*(valuation|valued|asat|asof|stichtag|evaluation).*",
    "booked": r"(date)?(paid|payment|pay|booked|booking|transaction|zahlung|paiement|isplat).*(on|date|dt|day|datum)",
    "reserve": r".*(reserve|rezerv|outstanding|pricuva|provision|ruckstellung|riserva).*",
    "made": r".*(veh|build|built|make|model|bau|zulassung|regist|circulation|proizvod).*",
    "mean": r".*(mean|average|avg|moyen|mittel|prosje).*",
    "peril": r"(claim)?(peril|guarantee|garantie|cover|coverage|kind|type|gefahr|rizik)",
    "claim_id": r"(id|no|nr|num)?(claim|sinistre|schaden|steta)(id|no|nr|num|number|ref)?",
    "birth": r".*(birth|born|dob|naissance|geburt|rodjenj|roden).*",
    "level": r"bm|bms|bm(level|class)|level|ncd|ncb|bonus.*|malus",
    "longitude": r"(gps|geo|centroid)?(lon|lng|long|longitude?|laenge|easting|xcoord|coordx)",
    "latitude": r"(gps|geo|centroid)?(lat|latitude?|breite|northing|ycoord|coordy)",
    "outcome": r".*(claim|clm|loss|skad).*|average|severity|frequency|prem.*|.*premium",
    "code": r".*(post|zip|plz|code|region|zone|commune|model|brand|make).*|.*(id|nb|no|number)",
}


def named(column: Column | str, role: str) -> bool:
    name = column if isinstance(column, str) else column.name
    plain = re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", name).lower())
    return bool(re.fullmatch(NAMES[role], plain))


def first_named(role: str, columns: Iterable[Column]) -> Column | None:
    return next((column for column in columns if named(column, role)), None)
