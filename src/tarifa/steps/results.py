"""Calling the steps in the order that their parameters ask for."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import cast

from ..spec.spec import Spec
from .setting import Setting
from .step import ByPeril, Made, Result, Step, joint_record

Watcher = Callable[[Step[..., Result]], AbstractContextManager[object]]


def steps_up_to(last: Step[..., Result], spec: Spec) -> list[Step[..., Result]]:
    """The steps that this spec takes to reach `last`, in order."""
    steps: list[Step[..., Result]] = []

    def add(step: Step[..., Result]) -> None:
        if step not in steps and step.taken_for(spec):
            for need in step.needs:
                add(need)
            steps.append(step)

    add(last)
    return steps


class Results:
    """The results for one setting. Each is worked out once, when first needed, so none can be stale.

    Each of `perils` has results of its own, and gets those that they all share from the `whole`.
    """

    def __init__(
        self, setting: Setting, watched: Watcher = lambda step: nullcontext(), whole: "Results | None" = None
    ) -> None:
        self.setting = setting
        self.done: dict[str, Result] = {}
        self.perils = {name: Results(setting.of_peril(name), watched, self) for name in setting.spec.perils}
        self._watched = watched
        self._whole = whole

    @property
    def each_peril(self) -> list["Results"]:
        """Results without perils are their own only one's."""
        return list(self.perils.values()) or [self]

    @property
    def everything_done(self) -> list[tuple[str, Result]]:
        """Each step's name and result, the perils' too."""
        of_perils = [done for results in self.perils.values() for done in results.done.items()]
        return [done for done in self.done.items() if not isinstance(done[1], ByPeril)] + of_perils

    def watched(self, step: Step[..., Result]) -> AbstractContextManager[object]:
        peril = self.setting.peril
        return self._watched(replace(step, doing=f"{step.doing}: {peril}") if peril else step)

    def of(self, step: Step[..., Made]) -> Made:
        """The step's result, whatever its own checks say. It raises where a step before it failed one.

        With perils, that of a step that is taken for each is a `ByPeril`.
        """
        if self._whole and not step.by_peril:
            return self._whole.of(step)
        if step.name not in self.done:
            self.done[step.name] = self._of_each(step) if self.perils and step.by_peril else self._take(step)
        return cast(Made, self.done[step.name])

    def _take(self, step: Step[..., Result]) -> Result:
        inputs = [self.input(need) for need in step.needs]
        with self.watched(step):
            return step(self.setting, *inputs)

    def _of_each(self, step: Step[..., Result]) -> Result:
        results = {name: self.perils[name].of(step) for name in step.taken_for(self.setting.spec) if name}
        return ByPeril(results, record=joint_record(*results.values()))

    def input(self, step: Step[..., Result]) -> Result | None:
        """What a later step gets of this one: a result that passed its checks, or None if the spec skips it."""
        if self._whole and not step.by_peril:
            return self._whole.input(step)
        return self.of(step).passed() if step.taken_for(self.setting.spec) else None
