"""Trying a draft on the files, so that its first run holds no surprise."""

from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path

from ..errors import TarifaError, listing
from ..glm.solver import AliasedError
from ..ingest.records import Staged
from ..pricing.derivation import Derivation
from ..rows.engine import Engine
from ..rows.plan import requests
from ..spec.spec import Spec
from ..spec.window import window_for
from ..toml_files import parse
from .text import SpecText

Writer = Callable[[dict[str, str]], tuple[SpecText, int]]


def _try(text: SpecText, year: int, engine: Engine, read: Callable[[Spec, int, str], Staged]) -> None:
    spec = parse(Spec, str(text).encode(), "the draft")

    def derivation(own: Spec) -> Derivation:
        return Derivation(own, window_for(own, year), engine, partial(read, own, year), None, None)

    trial = derivation(spec)
    if faults := [fault for own in trial.step("exposure").findings if own.blocking for fault in own.faults]:
        text.change(f"a run would stop. {' '.join(faults)}", at_head=True)
        trial = derivation(spec.model_copy(update={"max_set_aside": 1.0}))
    for model in spec.models:
        trial.passed(f"{model}_model")


def tried_out(write: Writer, home: Path, scratch: Path) -> tuple[SpecText, int]:
    """The draft without the factors that cannot be told from others, and with anything else at fault at its head.

    `write` takes the factors to leave out, each with its reason, and gives the text and the tariff year.
    """
    aliased, staged = dict[str, str](), dict[str, Staged]()
    with closing(Engine(scratch)) as engine:

        def read(spec: Spec, year: int, table: str) -> Staged:
            if table not in staged:
                staged[table] = engine.ingest(requests(spec)[table], home, year)
            return staged[table]

        while True:
            text, year = write(aliased)
            try:
                if not text.changes:
                    _try(text, year, engine, read)
            except AliasedError as error:
                aliased[error.factors[-1]] = f"a model cannot tell it from {listing(error.factors[:-1]) or 'the base'}"
                continue
            except TarifaError as error:
                text.change(f"a run would stop. {error}", at_head=True)
            return text, year
