"""Each method on each case: one after another, or side by side in an executor."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent import futures
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from typing import Any

from planner.errors import CheckError, InfeasibleError, InputError, NoneFoundError, UserCodeError
from planner.notes import collecting, note
from planner.own.method import Method, OwnMethod, is_own, with_bound_of
from planner.plan import Plan
from planner.problem import Problem
from planner.problems import problem_named
from planner.solving.deadline import Watch
from planner.solving.libraries import load_libraries
from wanhelm.comparison.journal import Journal
from wanhelm.comparison.rows import (
    ERROR,
    FAILED_CHECK,
    NOT_APPLICABLE,
    NOT_RUN,
    Case,
    Result,
    Row,
    with_gaps,
)

_OUTCOMES = {
    InfeasibleError: "infeasible",
    NoneFoundError: "none found",
    InputError: NOT_APPLICABLE,
    CheckError: FAILED_CHECK,
    UserCodeError: ERROR,
}
_Run = tuple[int, Method]
"""A case's place, and a method."""


def methods_of(problem: Problem[Any], chosen: Iterable[Method] | None) -> list[Method]:
    """Check the methods now, so that a mistake in the last one wastes no work."""
    listed = list(dict.fromkeys(problem.methods if chosen is None else chosen))
    found: list[Method] = []
    for method in listed:
        if problem.own_methods and is_own(method):
            own = OwnMethod.of(method)
            taken = sum(str(other).split(" #")[0] == own.name for other in found)
            name = f"{own.name} #{taken + 1}" if taken else own.name
            found.append(replace(own, name=name, bounded=not {"auto", "exact"} & {*listed}))
        else:
            problem.require_method(method)
            found.append(method)
    if not found:
        raise InputError("no method is named; name at least one")
    return found


@dataclass
class Comparison:
    """Runs share the time that is left equally. A method with two names runs once for both."""

    problem: Problem[Any]
    cases: Sequence[Case]
    methods: Sequence[Method]
    seed: int
    journal: Journal | None = None
    keep_plans: bool = False
    _results: dict[_Run, Result] = field(default_factory=dict)

    def run_here(
        self,
        time_limit_s: float,
        watching: Callable[[], AbstractContextManager[Watch]] = lambda: nullcontext(Watch()),
    ) -> None:
        """Run each inside a `watching()`. If that is interrupted, raise KeyboardInterrupt."""
        end, waiting = time.perf_counter() + time_limit_s, self._waiting()
        for done, run in enumerate(waiting):
            share_s = (end - time.perf_counter()) / (len(waiting) - done)
            with watching() as watch:
                result = _run(*self._arguments(run, share_s))
            if watch.interrupted:
                self._results[run] = replace(
                    result, row=replace(result.row, note="ended by Ctrl-C")
                )
                raise KeyboardInterrupt
            self._keep(run, result)

    def run_in(self, executor: futures.Executor, jobs: float, time_limit_s: float) -> None:
        """Keep so many runs under way at once."""
        end, waiting = time.perf_counter() + time_limit_s, self._waiting()
        running: dict[futures.Future[Result], _Run] = {}
        try:
            while waiting or running:
                while waiting and len(running) < jobs:
                    rounds = max(math.ceil(len(waiting) / jobs), 1)
                    arguments = self._arguments(waiting[0], (end - time.perf_counter()) / rounds)
                    running[executor.submit(_run, *arguments)] = waiting.pop(0)
                for future in futures.wait(running, return_when=futures.FIRST_COMPLETED).done:
                    self._keep(running.pop(future), future.result())
        finally:
            for future in running:
                future.cancel()

    def rows(self) -> list[Row]:
        """Return the rows so far, by case and then by method."""
        return [row for place in range(len(self.cases)) for row in with_gaps(self._of(place))]

    def plans(self, place: int) -> list[Plan]:
        """Return a case's plans, one for each run."""
        found = (
            self._results.get((place, x)) for x in dict.fromkeys(map(self._same, self.methods))
        )
        return [result.plan for result in found if result and result.plan]

    def _of(self, place: int) -> list[Result]:
        found = ((self._results.get((place, self._same(x))), str(x)) for x in self.methods)
        results = [replace(x, row=replace(x.row, method=name)) for x, name in found if x]
        return [self._bounded(result, self.plans(place)) for result in results]

    def _bounded(self, result: Result, others: Sequence[Plan]) -> Result:
        """Give a user's method the bound that it would have found by running `auto` itself."""
        if result.plan is None or result.row.method in self.problem.methods:
            return result
        plan = reduce(partial(with_bound_of, self.problem), others, result.plan)
        return replace(result, row=replace(result.row, bound=plan.bound, optimal=plan.optimal))

    def _same(self, method: Method) -> Method:
        other = (self.problem.aliases or {}).get(str(method))
        return other if other is not None and other in self.methods else method

    def _waiting(self) -> list[_Run]:
        distinct = dict.fromkeys(map(self._same, self.methods))
        runs = [(place, method) for place in range(len(self.cases)) for method in distinct]
        for place, method in runs if self.journal else ():
            if self.journal and (saved := self.journal.find(self.cases[place], method)):
                self._results[place, method] = saved
        return [run for run in runs if run not in self._results]

    def _arguments(self, run: _Run, share_s: float) -> tuple[str, Case, Method, float, int, bool]:
        keep = self.keep_plans or any(isinstance(method, OwnMethod) for method in self.methods)
        return self.problem.name, self.cases[run[0]], run[1], share_s, self.seed, keep

    def _keep(self, run: _Run, result: Result) -> None:
        self._results[run] = result
        for text in result.notes:
            note(text)
        if self.journal and result.row.outcome not in (NOT_RUN, ERROR):
            self.journal.add(self.cases[run[0]], run[1], result)


def _run(
    name: str, case: Case, method: Method, share_s: float, seed: int, keep_plan: bool
) -> Result:
    problem, row = problem_named(name), Row(case.name, case.option, case.value, str(method))
    if share_s <= 0:
        return Result(replace(row, note="no time was left; raise the time limit"))
    solve, warming = problem.solver, time.perf_counter()
    # What all methods share would otherwise be charged to the first.
    load_libraries()
    _ = (case.source.network if isinstance(case.source, Plan) else case.source).diameter_ms
    started = time.perf_counter()
    limit_s = max(share_s - (started - warming), share_s / 10)
    try:
        with collecting(quiet=True) as notes:  # since this may be a worker, which no one sees
            plan = solve(
                case.source, **case.arguments, method=method, time_limit_s=limit_s, seed=seed
            )
    except tuple(_OUTCOMES) as error:
        outcome = next(name for kind, name in _OUTCOMES.items() if isinstance(error, kind))
        seconds = None if outcome == NOT_APPLICABLE else round(time.perf_counter() - started, 6)
        return Result(replace(row, seconds=seconds, outcome=outcome, note=str(error)))
    # A user's method is not charged for the search for its bound.
    seconds = time.perf_counter() - started if isinstance(method, str) else plan.seconds
    figures: dict[str, Any] = {"objective": plan.objective, "bound": plan.bound}
    row = replace(row, **figures, optimal=plan.optimal, seconds=round(seconds, 6), outcome="plan")
    return Result(row, problem.bound_holds_for(plan), plan if keep_plan else None, notes)
