"""The demo's files: a simulated book with a few faults, some risks to quote, and the spec."""

from importlib import resources
from pathlib import Path

import polars as pl

from ..errors import TarifaError
from .country import places
from .own_damage import with_own_damage
from .payments import as_payments
from .simulation import TRUE_FREQUENCY, TRUE_SEVERITY, TRUE_SHAPE, simulate

__all__ = ["TRUE_FREQUENCY", "TRUE_SEVERITY", "TRUE_SHAPE", "YEARS", "simulate", "spec_bytes", "write_demo"]

YEARS = (2025, 2026)
_YEAR_OF_FAULTS = 2023
_RISKS = 5


def spec_bytes() -> bytes:
    return (resources.files(__package__) / "pricing.toml").read_bytes()


def write_demo(folder: Path, drivers: int = 60_000) -> Path:
    """Write the book, some risks to quote, and the spec, whose path is returned. No other content is overwritten."""
    files = _files(drivers)
    for name, content in files.items():
        path = folder / name
        if path.exists() and path.read_bytes() != content:
            raise TarifaError(
                f"{path} is not the demo's own, and would be overwritten. Give another folder with --dir."
            )
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return folder / "pricing.toml"


def _files(drivers: int) -> dict[str, bytes]:
    policies, claims = with_own_damage(*simulate(drivers))
    policies = _policies_with_faults(policies)
    claims = _claims_with_faults(as_payments(claims))
    risks = policies.gather_every(len(policies) // _RISKS).head(_RISKS).drop("start", "end", "sex", "premium")
    return {
        "policies.csv": policies.write_csv().encode(),
        "claims.csv": claims.write_csv().encode(),
        "places.csv": places().drop("true_relativity").write_csv().encode(),
        "risks.csv": risks.write_csv().encode(),
        "pricing.toml": spec_bytes(),
    }


def _policies_with_faults(policies: pl.DataFrame) -> pl.DataFrame:
    """As text, with a few of the slips that real extracts have."""
    texts = policies.cast(pl.String)
    recent = texts.filter(pl.col("start").str.starts_with(str(_YEAR_OF_FAULTS)))
    duplicates = recent[:3]
    swapped_dates = recent[3:5].with_columns(start="end", end="start")
    impossible_births = recent[5:7].with_columns(birth_date=pl.lit("1970-02-30"))
    return pl.concat([texts, duplicates, swapped_dates, impossible_births])


def _claims_with_faults(payments: pl.DataFrame) -> pl.DataFrame:
    """With some claims closed at nil, and a few of no known policy."""
    recent = payments.filter(pl.col("loss_date").dt.year() == _YEAR_OF_FAULTS).unique("claim", maintain_order=True)
    closed_at_nil = recent[:40].with_columns(claim=pl.col("claim") + "N", paid=0.0)
    without_policy = recent[40:43].with_columns(claim=pl.col("claim") + "X", policy=pl.col("policy") + "9")
    return pl.concat([payments, closed_at_nil, without_policy]).sort("claim", "paid_on", maintain_order=True)
