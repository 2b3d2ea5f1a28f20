"""Bonus-malus scales: their chains, optimal relativities, efficiency, and what drivers do under them."""

from .analysis import Analysis, compare
from .behaviour import hunger_for_bonus, open_book, protection_prices, retentions
from .counts import CountFits, fit_counts
from .design import Design, design_scales
from .efficiency import central_value, de_pril, loimaranta, present_values
from .mixing import FiniteMixture, Gamma
from .scale import Scale
from .scale_file import built_in_scales, load_scale

__all__ = [
    "Analysis",
    "CountFits",
    "Design",
    "FiniteMixture",
    "Gamma",
    "Scale",
    "built_in_scales",
    "central_value",
    "compare",
    "de_pril",
    "design_scales",
    "fit_counts",
    "hunger_for_bonus",
    "load_scale",
    "loimaranta",
    "open_book",
    "present_values",
    "protection_prices",
    "retentions",
]
