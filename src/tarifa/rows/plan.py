"""What the row stage is to do, in a form that can be sent to another machine."""

from dataclasses import dataclass, field
from pathlib import Path

from ..ingest.records import Kind, Part, Request, Staged, Wanted
from ..spec.factors import LevelRule
from ..spec.spec import Spec
from ..spec.values import BONUS_MALUS, YEAR
from ..spec.window import Window

OUTCOMES = (
    *("filtered", "unreadable_value", "missing_value", "end_before_start", "no_exposure", "outside_window", "overlap"),
    *("not_positive", "unknown_policy", "outside_cover", "ambiguous_policy", "used"),
)
OUT_OF_SCOPE = ("filtered", "outside_window")
SET_ASIDE = tuple(outcome for outcome in OUTCOMES if outcome not in (*OUT_OF_SCOPE, "not_positive", "used"))

# For each table, the spec key of a column: its name in SQL, what it holds, and whether it may be empty.
ROLES: dict[str, dict[str, tuple[str, Kind, bool]]] = {
    "policies": {
        "start": ("start_date", "date", False),
        "end": ("end_date", "date", True),
        "year": ("year", "number", False),
        "exposure": ("exposure", "number", False),
        "claim_count": ("claim_count", "number", False),
        "claim_amount": ("amount", "number", False),
        "premium": ("premium", "number", True),
    },
    "claims": {
        "date": ("loss_date", "date", False),
        "year": ("year", "number", False),
        "amount": ("amount", "number", False),
    },
}
IDS = {"policies": {"id": "policy_id"}, "claims": {"policy": "policy_id", "id": "claim_id"}}


def requests(spec: Spec) -> dict[str, Request]:
    """The columns that the spec uses of each table."""
    found = {}
    for table in ROLES:
        if source := getattr(spec, table):
            wanted = [Wanted(name, "text", f"{table}.{key}") for key in IDS[table] for name in getattr(source, key)]
            for key, (_, kind, _) in ROLES[table].items():
                if name := getattr(source, key):
                    wanted.append(Wanted(name, kind, f"{table}.{key}"))
            wanted += [Wanted(name, "text", f"{table}.only") for name in source.only]
            for name, rule in spec.rules.items() if table == "policies" else ():
                asked_by = "policies.bonus_malus_level" if name == BONUS_MALUS else f"the factor {name!r}"
                wanted.append(Wanted(rule.column, rule.kind, asked_by))
            found[table] = Request(wanted, source, table)
    return found


@dataclass(frozen=True)
class Inputs:
    """The snapshot of a run's tables under `root`. Where it is cut into shares, each table has one part a share."""

    tables: dict[str, Staged]
    root: Path

    @property
    def is_shared_out(self) -> bool:
        return self.tables["policies"].parts[0].file is None

    def shares(self) -> list[dict[str, list[Part]]]:
        if not self.is_shared_out:
            return [{table: staged.parts for table, staged in self.tables.items()}]
        count = len(self.tables["policies"].parts)
        return [{table: [staged.parts[share]] for table, staged in self.tables.items()} for share in range(count)]


@dataclass(frozen=True)
class Plan:
    """`extra_rules` are another tariff's, read beside the spec's own; no row is set aside on their account.

    `split` marks the policies held out for validation, and `drop_last_year` leaves out the rows that start in the
    window's last twelve months.
    """

    spec: Spec
    window: Window
    inputs: Inputs
    split: bool = False
    drop_last_year: bool = False
    extra_rules: dict[str, LevelRule] = field(default_factory=dict)

    @property
    def rules(self) -> dict[str, LevelRule]:
        return self.spec.rules | self.extra_rules

    @property
    def factor_columns(self) -> dict[str, str]:
        """Each factor's column in SQL, where no user's name appears."""
        return {name: f"factor_{place}" for place, name in enumerate(self.rules)}

    @property
    def whole_rows(self) -> bool:
        """Whether dated rows cannot be split by year, because nothing says when their claims happened."""
        return bool(self.spec.policies.start) and not self.spec.claims_have_years

    @property
    def splits_rows(self) -> bool:
        return bool(self.spec.policies.start) and not self.whole_rows

    @property
    def by_size(self) -> bool:
        return any(model.family == "negative_binomial" for model in self.spec.models.values())

    @property
    def keyed_by_year(self) -> bool:
        """Cells hold their years side by side, and so are several times fewer, unless a model tells years apart."""
        controlled = any(YEAR in model.control for model in self.spec.models.values())
        return not self.splits_rows or controlled or self.spec.validation.holdout

    @property
    def rows_keep_their_cell(self) -> bool:
        """Whether all the observations of a dated row fall in one cell, as they need not where a driver ages."""
        only_factors = self.keys == list(self.factor_columns.values())
        return bool(self.rules) and only_factors and not any(rule.age for rule in self.rules.values())

    @property
    def keys(self) -> list[str]:
        """The columns that tell cells apart."""
        more = {
            YEAR: self.keyed_by_year,
            "held_out": self.split,
            "size": self.by_size,
            "charged": self.spec.policies.premium,
        }
        return [*self.factor_columns.values(), *(key for key, needed in more.items() if needed)]
