"""The result of one check on a run."""

from dataclasses import dataclass

import polars as pl

# name: (blocking, what it asks)
CHECKS = {
    "files_read_plainly": (False, "No file needed a guess, and no line was skipped that might be a row."),
    "rows_and_money_reconcile": (True, "Every row read, and all its money, has exactly one outcome."),
    "set_aside_within_limit": (True, "The rows and claim amounts set aside are within max_set_aside."),
    "rows_as_expected": (False, "No rows were set aside, or left out for running past the window."),
    "every_year_has_claims": (True, "No year lacks claims where 20 or more are expected."),
    "spec_fits_book": (False, "No levels differ only in case, and the spec names nothing that the book lacks."),
    "recent_year_developed": (False, "A recent year's claims are developed to ultimate."),
    "claims_reach_cutoff": (False, "The last claim is not well before the cutoff."),
    "fit_converged": (True, "The GLM converged."),
    "every_level_has_claims": (False, "No level had to be merged for want of claims."),
    "no_overdispersion": (False, "Claim counts vary as the family assumes."),
    "no_frequency_drift": (False, "Frequency does not drift over the years, or a trend is given."),
    "fixed_point_reached": (True, "The GLM and credibility agree with each other."),
    "scale_suits_book": (False, "The book has the differences between drivers, and the levels, that the scale needs."),
    "no_double_charge": (False, "No group pays for its risk both in the tariff and through the scale."),
    "relativities_positive": (True, "Every relativity is finite and positive."),
    "tariff_in_balance": (True, "The tariff's risk premiums add up to the cost of the book."),
    "missing_earns_no_discount": (False, "Leaving a field empty does not make a policy cheaper."),
    "fixed_relativities_kept": (False, "Each fixed relativity stands in the tariff as given."),
    "sex_not_rated": (False, "No rated factor looks like sex."),
    "holds_out_of_sample": (False, "The models beat a flat rate on data they were not fitted to."),
    "change_within_threshold": (False, "The change from last year's approved tariff is within change.warn_above."),
}


@dataclass(frozen=True)
class Finding:
    """A check passes when it has no `faults`. `rows` are the offending ones."""

    check: str
    faults: list[str]
    rows: pl.DataFrame | None = None

    @property
    def blocking(self) -> bool:
        return CHECKS[self.check][0]
