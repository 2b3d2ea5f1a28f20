"""Trying a draft on the files, so that its first run holds no surprise."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from ..errors import TarifaError, listing
from ..glm.solver import AliasedError
from ..rows.engine import Engine
from ..spec.spec import Spec
from ..spec.window import window_for
from ..steps.exposure import exposure
from ..steps.files import FileReader
from ..steps.glms import frequency_model, severity_model
from ..steps.results import Results
from ..steps.setting import Setting
from ..toml_files import parse
from .text import SpecText

Writer = Callable[[dict[str, str]], tuple[SpecText, int]]


class _Trial:
    """Later drafts only drop factors, so the files are read once."""

    def __init__(self, engine: Engine, home: Path) -> None:
        self._engine = engine
        self._home = home
        self._reader: FileReader | None = None

    def _results(self, spec: Spec, year: int) -> Results:
        engine = self._engine
        self._reader = self._reader or FileReader(engine, spec, self._home, year)
        window = window_for(spec, year)
        return Results(Setting(spec=spec, window=window, engine=engine, read=self._reader, snapshot_root=engine.root))

    def fit(self, text: SpecText, year: int) -> None:
        """Where too many rows are set aside the text says so, and the models are tried on the rest."""
        spec = parse(Spec, str(text).encode(), "the draft")
        results = self._results(spec, year)
        if faults := results.of(exposure).blocking_faults:
            text.change(f"a run would stop. {' '.join(faults)}", at_head=True)
            results = self._results(spec.model_copy(update={"max_set_aside": 1.0}), year)
        for model in (frequency_model, severity_model):
            if model.applies_to(spec):
                results.of(model).passed()


def tried_out(write: Writer, home: Path, scratch: Path) -> tuple[SpecText, int]:
    """The draft without the factors that cannot be told from others, and with anything else at fault at its head.

    `write` takes the factors to leave out, each with its reason, and gives the text and the tariff year.
    """
    aliased: dict[str, str] = {}
    with closing(Engine(scratch)) as engine:
        trial = _Trial(engine, home)
        while True:
            text, year = write(aliased)
            try:
                if not text.changes:
                    trial.fit(text, year)
            except AliasedError as error:
                *others, last = error.factors
                aliased[last] = f"a model cannot tell it from {listing(others) or 'the base'}"
                continue
            except TarifaError as error:
                text.change(f"a run would stop. {error}", at_head=True)
            return text, year
