"""What can become of a row, in the order in which the rules are tried. docs/pricing.md says what each means."""

OUTCOMES = (
    "filtered",
    "unreadable_value",
    "missing_value",
    "end_before_start",
    "reversed",
    "no_exposure",
    "outside_window",
    "after_valuation",
    "overlap",
    "no_peril",
    "not_positive",
    "unknown_policy",
    "outside_cover",
    "ambiguous_policy",
    "used",
)
OUT_OF_SCOPE = ("filtered", "reversed", "outside_window", "after_valuation")
SET_ASIDE = tuple(outcome for outcome in OUTCOMES if outcome not in (*OUT_OF_SCOPE, "not_positive", "used"))
