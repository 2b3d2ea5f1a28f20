"""Trying a draft on the files, so that its first run holds no surprise."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import TarifaError, listing
from ..glm.aliasing import AliasedError
from ..rows.engine import Engine
from ..spec.methods import DEVELOPMENTS, TRENDS
from ..spec.spec import Spec
from ..spec.window import window_for
from ..steps.exposure import exposure
from ..steps.files import FileReader
from ..steps.results import Results
from ..steps.setting import Setting
from ..steps.tariff import tariff
from ..steps.tariff_cells import tariff_cells
from ..toml_files import parse
from .text import SpecText


@dataclass
class Lessons:
    """What earlier tries have shown. `aliased` has the factors to leave out, each with its reason."""

    aliased: dict[str, str] = field(default_factory=dict)
    may_estimate: bool = True


Writer = Callable[[Lessons], tuple[SpecText, int]]


def _experience_in_words(results: Results) -> str:
    whole = results.of(tariff_cells).tables["experience"].row(-1, named=True)
    words = f"{whole['exposure']:,.0f} years, {whole['claims']:,.0f} claims"
    words += f", frequency {whole['claims'] / whole['exposure']:.2%}"
    if results.setting.spec.has_amounts and whole["claims"]:
        words += f", mean claim {whole['amount'] / whole['claims']:,.2f}"
    return words


class _Trial:
    """Later drafts need no more columns, so the files are read once."""

    def __init__(self, engine: Engine, home: Path) -> None:
        self._engine = engine
        self._home = home
        self._reader: FileReader | None = None

    def _results(self, spec: Spec, year: int) -> Results:
        engine = self._engine
        self._reader = self._reader or FileReader(engine, spec, self._home, year)
        window = window_for(spec, year)
        return Results(Setting(spec=spec, window=window, engine=engine, read=self._reader, snapshot_root=engine.root))

    def price(self, text: SpecText, spec: Spec, year: int) -> None:
        """Where too many rows are set aside the text says so, and the models are tried on the rest."""
        results = self._results(spec, year)
        if faults := results.of(exposure).blocking_faults:
            text.change(f"a run would stop. {' '.join(faults)}", at_head=True)
            results = self._results(spec.model_copy(update={"max_set_aside": 1.0}), year)
        for peril_results in results.each_peril:
            peril_results.of(tariff_cells).passed()
            text.conclude(peril_results.setting.peril or "Experience", _experience_in_words(peril_results))
        for peril_results in results.each_peril:
            peril_results.of(tariff).passed()


def tried_out(write: Writer, home: Path, scratch: Path) -> tuple[SpecText, int]:
    """The draft without what the book cannot bear, and with anything else at fault at its head.

    `write` gives the text and the tariff year.
    """
    lessons = Lessons()
    with closing(Engine(scratch)) as engine:
        trial = _Trial(engine, home)
        while True:
            text, year = write(lessons)
            spec = None
            try:
                if not text.changes:
                    spec = parse(Spec, str(text).encode(), "the draft")
                    trial.price(text, spec, year)
            except AliasedError as error:
                *others, last = error.factors
                if last not in lessons.aliased:
                    lessons.aliased[last] = f"a model cannot tell it from {listing(others) or 'the base'}"
                    continue
                text.change(f"a run would stop. {error}", at_head=True)
            except TarifaError as error:
                if spec and spec.experience.to_estimate(*DEVELOPMENTS, *TRENDS):
                    lessons.may_estimate = False
                    continue
                text.change(f"a run would stop. {error}", at_head=True)
            return text, year
