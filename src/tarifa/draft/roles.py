"""Guessing what each column is for, from its name and its values."""

import re
import unicodedata

from ..ingest.profile import Column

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
    "outcome": r".*(claim|clm|loss|skad).*|average|severity|frequency|prem.*|.*premium",
    "code": r".*(post|zip|plz|code|region|zone|commune|model|brand|make).*|.*(id|nb|no|number)",
}


def named(column: Column | str, role: str) -> bool:
    name = column if isinstance(column, str) else column.name
    plain = re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", name).lower())
    return bool(re.fullmatch(NAMES[role], plain))


def _first(columns: list[Column], role: str, kind: str | None, taken: dict[str, Column]) -> dict[str, Column]:
    fitting = (own for own in columns if named(own, role) and kind in (None, own.kind))
    return next(({role: own} for own in fitting if all(own is not other for other in taken.values())), {})


def _year(columns: list[Column]) -> dict[str, Column]:
    return _first([own for own in columns if own.is_whole and 1900 <= own.quantile(0.01) <= 2200], "year", "number", {})


def claim_roles(columns: list[Column]) -> dict[str, Column]:
    roles = _first([own for own in columns if own.name.lower() != "id"], "id", None, {})
    roles |= _first(columns, "date", "date", roles) or _year(columns)
    dates = [own for own in columns if own.kind == "date"]
    if not {"date", "year"} & set(roles) and len(dates) == 1:
        roles["date"] = dates[0]
    roles |= _first(columns, "amount", "number", roles)
    roles |= _first([own for own in columns if own.distinct > 0.3 * own.rows], "claim_id", None, roles)
    numbers = [own for own in columns if own.kind == "number" and not own.is_whole]
    return roles | ({"amount": numbers[0]} if "amount" not in roles and len(numbers) == 1 else {})


def policy_roles(columns: list[Column], claims: dict[str, Column] | None) -> dict[str, Column]:
    roles = _first(columns, "id", None, {})
    cover = _first(columns, "start", "date", roles) | _first(columns, "end", "date", roles)
    earned = _first(columns, "exposure", "number", roles) | _year(columns)
    # Claims known only by year match one row a year more surely than they match dated cover.
    roles |= cover if len(cover) == 2 and not (len(earned) == 2 and claims and "date" not in claims) else earned
    if claims is None:
        counts = [own for own in columns if own.is_whole]
        flags = [own for own in counts if named(own, "outcome") and own.quantile(1) <= 20]
        roles |= _first(counts, "claim_count", "number", roles) or ({"claim_count": flags[0]} if flags else {})
        # An amount belongs to the claims only if it is 0 about as often as their number is.
        amounts = [own for own in columns if own.kind == "number" and _zero_alike(own, roles.get("claim_count"))]
        roles |= _first(amounts, "amount", "number", roles)
    return roles | _first(columns, "premium", "number", roles)


def _zero_alike(amount: Column, count: Column | None) -> bool:
    def nonzero(column: Column) -> float:
        return float(column.values["rows"].filter(column.values["value"] > 0).sum())

    return count is None or nonzero(amount) <= 1.02 * nonzero(count)
