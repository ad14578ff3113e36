"""Gaps, shares of time and interruptions, with solvers whose answers are given."""

from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from planner.errors import CheckError, InfeasibleError, InputError, NoneFoundError
from planner.network.model import Network
from planner.plan import Plan
from wanhelm import comparison

DOT = Network("dot", ("a",), ())


def run(solver, methods, watch=None):
    watch = watch or SimpleNamespace(interrupted=False)
    cases = [comparison.Case("dot", DOT, {})]
    return comparison.compare_methods(
        solver, cases, methods, time_limit_s=60, seed=0, watching=lambda: nullcontext(watch)
    )


def plan(objective, bound=None, added=()):
    figures = {"objective": objective, "bound": bound, "details": {"added": added}}
    return Plan(DOT, "any", "any", ("a",), {}, 1, {}, **figures)


@pytest.mark.parametrize(
    ("answers", "gaps"),
    [
        ([(10, None), (8, 6), (20, 4)], [0.4, 0.25, 0.7]),
        ([(10, 20), (8, 12)], [0.2, 0.5]),
        ([(10, None)], [None]),
        ([(0, 0)], [0]),
        ([(0, 5)], [None]),
        ([(10, 5, ["a"]), (10, 10, ["a", "b"])], [0.5, 0]),
    ],
)
def test_the_gap_is_to_the_best_bound(answers, gaps):
    rows, _ = run(lambda _, method, **__: plan(*answers[method]), range(len(answers)))
    assert [row.gap for row in rows] == gaps


def test_each_refusal_is_a_row():
    def solver(_, method, **__):
        raise method("why")

    rows, _ = run(solver, [InfeasibleError, NoneFoundError, InputError, CheckError])
    outcomes = ["infeasible", "none found", "not applicable", "failed check"]
    assert [(row.outcome, row.note) for row in rows] == [(o, "why") for o in outcomes]


def test_runs_share_the_time_that_is_left(monkeypatch):
    now, shares = [0], []
    monkeypatch.setattr(comparison, "time", SimpleNamespace(perf_counter=lambda: now[0]))

    def solver(_, method, time_limit_s, seed):
        shares.append(time_limit_s)
        now[0] += method
        return plan(1)

    rows, _ = run(solver, [3, 17, 45, 1])
    assert shares == [15, 19, 20]
    assert [row.seconds for row in rows] == [3, 17, 45, None] and rows[3].outcome == "not run"


@pytest.mark.parametrize(("abrupt", "kept"), [(False, "ab"), (True, "a")])
def test_ctrl_c_keeps_the_rows_so_far(abrupt, kept):
    watch = SimpleNamespace(interrupted=False)

    def solver(_, method, **__):
        watch.interrupted = method == "b"
        if watch.interrupted and abrupt:
            raise KeyboardInterrupt
        return plan(2, 1)

    rows, interrupted = run(solver, "abc", watch)
    assert interrupted and [(row.method, row.gap) for row in rows] == [(m, 0.5) for m in kept]
