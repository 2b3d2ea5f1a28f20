"""Taking in the spec's scale, and refusing a spec or a scale that would price nonsense."""

import warnings

from ..bonus_malus import Scale
from ..bonus_malus.scale_file import parse_scale
from ..errors import TarifaError
from ..spec.spec import Spec
from .roles import columns_with_two_jobs


def scale_of(spec: Spec, files: dict[str, bytes]) -> Scale | None:
    """What the library warns of in a scale is here an error, from `refuse_nonsense`."""
    options = spec.bonus_malus
    if options is None:
        return None
    with warnings.catch_warnings(action="ignore"):
        scale = parse_scale(files["scale.toml"], options.scale)
        try:
            return scale.with_entry(options.entry) if options.entry else scale
        except TarifaError as error:
            raise TarifaError(f"In the spec, bonus_malus.entry: {error}") from None


def refuse_nonsense(spec: Spec, scale: Scale | None) -> None:
    for fault in columns_with_two_jobs(spec):
        raise TarifaError(f"In the spec, {fault}")
    if scale and scale.is_upside_down:
        raise TarifaError(scale.upside_down_message)
