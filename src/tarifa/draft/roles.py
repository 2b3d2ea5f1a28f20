"""Guessing what each column is for, from its name and its values."""

import re
import unicodedata

from ..ingest.profile import Column

Roles = dict[str, Column]

# Patterns for a name in lower case, without accents or punctuation.
NAMES = {
    "id": r"(id|no|nr|num)?(pol|polic[yea]|polizza|contrac?t|vertrag)(id|no|nr|num|number|ref|key)?|id",
    "start": r"(cover|policy|date)?(start|begin|inception|from|effective|debut|beginn|pocetak)(date|dt|day)?",
    "end": r"(cover|policy|date)?(end|expiry|expiration|to|until|fin|ende|kraj|istek)(date|dt|day)?",
    "year": r"(calendar|accident|policy|loss|uw)?(year|yr|annee|jahr|godina)",
    "exposure": r"(earned)?(exposure|expo|exp|duration|years|caryears|policyyears|izlozenost)",
    "claim_count": r"(n|nb|num|no|number|numberof)claims?|claims?(nb|n|no|num|number|counts?)|claims|antskad|count",
    "amount": r"(claims?|total|loss|gross)?(amount|cost|cst0?|charges?|incurred|paid|payment|loss(es)?|iznos)|skadkost",
    "premium": r"(written|total|gross)?(premium|prem|premija|prime)(tot|total)?",
    "date": r"(loss|claim|accident|occur|occurrence|event)(date|dt|day)|date(of)?(loss|claim|accident)?|datum",
    "claim_id": r"(id|no|nr)?claim(id|no|nr|num|number|ref)?",
    "birth": r".*(birth|born|dob|naissance|geburt|rodjenj|roden).*",
    "level": r"bm|bms|bm(level|class)|level|ncd|ncb|bonus.*|malus",
    "longitude": r"(gps|geo|centroid)?(lon|lng|long|longitude?|laenge|easting|xcoord|coordx)",
    "latitude": r"(gps|geo|centroid)?(lat|latitude?|breite|northing|ycoord|coordy)",
    "outcome": r".*(claim|clm|loss|skad).*|average|severity|frequency|prem.*|.*premium",
    "code": r".*(post|zip|plz|code|region|zone|commune|model|brand|make).*|.*(id|nb|no|number)",
}
_EARLIEST_YEAR = 1900
_LATEST_YEAR = 2200
_LEAST_DISTINCT_CLAIM_IDS = 0.3  # as a share of the rows, since a claim may have a row for each payment
_MOST_CLAIMS_A_ROW = 20
_MOST_AMOUNTS_A_COUNT = 1.02  # rows with an amount, for each row with a claim


def named(column: Column | str, role: str) -> bool:
    name = column if isinstance(column, str) else column.name
    plain = re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", name).lower())
    return bool(re.fullmatch(NAMES[role], plain))


def guess_claim_roles(columns: list[Column]) -> Roles:
    # Among claims, a bare "id" is more likely the claim's than the policy's.
    roles = _first_named("id", [column for column in columns if column.name.lower() != "id"], {})
    dates = _of_kind("date", columns)
    roles |= _first_named("date", dates, roles) or _year(columns) or _only("date", dates)
    numbers = _of_kind("number", columns)
    roles |= _first_named("amount", numbers, roles)
    varied = [column for column in columns if column.distinct > _LEAST_DISTINCT_CLAIM_IDS * column.rows]
    roles |= _first_named("claim_id", varied, roles)
    if "amount" not in roles:
        roles |= _only("amount", [column for column in numbers if not column.is_whole])
    return roles


def guess_policy_roles(columns: list[Column], claim_roles: Roles | None) -> Roles:
    """Without `claim_roles` there is no claims file, and the claims are looked for in the policies' rows."""
    numbers = _of_kind("number", columns)
    roles = _first_named("id", columns, {})
    roles |= _cover(columns, claim_roles, roles)
    if claim_roles is None:
        roles |= _claim_count(columns, roles)
        amounts = [column for column in numbers if _zero_without_claims(column, roles.get("claim_count"))]
        roles |= _first_named("amount", amounts, roles)
    return roles | _first_named("premium", numbers, roles)


def _of_kind(kind: str, columns: list[Column]) -> list[Column]:
    return [column for column in columns if column.kind == kind]


def _first_named(role: str, columns: list[Column], taken: Roles) -> Roles:
    """The role for the first column that is named like it and has no other. Empty if there is none."""
    for column in columns:
        if named(column, role) and not any(column is other for other in taken.values()):
            return {role: column}
    return {}


def _only(role: str, columns: list[Column]) -> Roles:
    """The role for the one column that could have it, whatever its name. Empty if there are more or none."""
    return {role: columns[0]} if len(columns) == 1 else {}


def _year(columns: list[Column]) -> Roles:
    whole = [column for column in columns if column.is_whole]
    years = [column for column in whole if _EARLIEST_YEAR <= column.quantile(0.01) <= _LATEST_YEAR]
    return _first_named("year", years, {})


def _cover(columns: list[Column], claim_roles: Roles | None, taken: Roles) -> Roles:
    """The start and the end of cover, or else what there is of exposure and year."""
    dates = _of_kind("date", columns)
    by_dates = _first_named("start", dates, taken) | _first_named("end", dates, taken)
    by_year = _first_named("exposure", _of_kind("number", columns), taken) | _year(columns)
    # Claims known only by year match one row a year more surely than they match dated cover.
    if claim_roles and "date" not in claim_roles and by_year.keys() == {"exposure", "year"}:
        return by_year
    return by_dates if by_dates.keys() == {"start", "end"} else by_year


def _claim_count(columns: list[Column], taken: Roles) -> Roles:
    """A column named like a count, or else the first of small whole numbers that is named like claims."""
    whole = [column for column in columns if column.is_whole]
    by_name = _first_named("claim_count", whole, taken)
    if by_name:
        return by_name
    for column in whole:
        if named(column, "outcome") and column.quantile(1) <= _MOST_CLAIMS_A_ROW:
            return {"claim_count": column}
    return {}


def _zero_without_claims(amount: Column, count: Column | None) -> bool:
    """An amount belongs to the claims only if it is 0 about as often as their number is."""
    return count is None or _rows_above_zero(amount) <= _MOST_AMOUNTS_A_COUNT * _rows_above_zero(count)


def _rows_above_zero(column: Column) -> float:
    return float(column.values["rows"].filter(column.values["value"] > 0).sum())
