"""Calling the steps in the order that their parameters ask for."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import cast

from ..spec.spec import Spec
from .setting import Setting
from .step import Made, Result, Step

Watcher = Callable[[Step[..., Result]], AbstractContextManager[object]]


def steps_up_to(last: Step[..., Result], spec: Spec) -> list[Step[..., Result]]:
    """The steps that this spec takes to reach `last`, in order."""
    if not last.applies_to(spec):
        return []
    earlier = [step for need in last.needs for step in steps_up_to(need, spec)]
    return list(dict.fromkeys([*earlier, last]))


class Results:
    """The results for one setting. Each is worked out once, when first needed, so none can be stale."""

    def __init__(self, setting: Setting, watched: Watcher = lambda step: nullcontext()) -> None:
        self.setting = setting
        self.done: dict[str, Result] = {}
        self._watched = watched

    def of(self, step: Step[..., Made]) -> Made:
        """The step's result, whatever its own checks say. It raises where a step before it failed one."""
        if step.name not in self.done:
            inputs = [self.input(need) for need in step.needs]
            with self._watched(step):
                self.done[step.name] = step(self.setting, *inputs)
        return cast(Made, self.done[step.name])

    def input(self, step: Step[..., Result]) -> Result | None:
        """What a later step gets of this one: a result that passed its checks, or None if the spec skips it."""
        return self.of(step).passed() if step.applies_to(self.setting.spec) else None
