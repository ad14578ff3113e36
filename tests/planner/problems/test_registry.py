"""What must hold of every problem, so that all else can follow from its registration."""

import ast
import inspect
import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import wanhelm
from planner.edits import for_controllers
from planner.problems import NAMES, all_problems, capacity_unit
from tests.planner.solving.networks import built_in

ROOT = Path(__file__).parents[3]
SOURCE = [
    p for x in ("planner", "ryu_apps", "emulation", "wanhelm") for p in (ROOT / x).rglob("*.py")
]
SAMPLES = sorted((ROOT / "tests").rglob("plan-1-*.json"))


@pytest.mark.parametrize("problem", all_problems(), ids=NAMES)
def test_the_options_are_the_keywords_of_the_function(problem):
    _, *keywords = inspect.signature(problem.solver).parameters
    declared = [option.keyword for option in problem.options]
    assert sorted(keywords) == sorted([*declared, "method", "time_limit_s", "seed"])
    assert "auto" in problem.methods and problem.paper


def test_every_folder_is_registered():
    assert {p.parent.name for p in ROOT.glob("planner/problems/*/__init__.py")} == set(NAMES)


def test_the_checks_import_no_solver():
    code = "import sys, planner.problems as p; [x.check for x in p.all_problems()]"
    code += "; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "planner.problems.cost.check" in loaded
    solver = r"highspy|planner\.solving|planner\.problems\.\w+\.(?!check$|details$)"
    assert [name for name in loaded if re.match(solver, name)] == []


def test_no_code_compares_a_plans_problem_with_a_name():
    def mentions(node, test):
        return any(map(test, ast.walk(node)))

    found = [
        f"{path}:{node.lineno}"
        for path in SOURCE
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Compare | ast.Match)
        and mentions(node, lambda x: "problem" in (getattr(x, "attr", ""), getattr(x, "id", "")))
        and mentions(node, lambda x: isinstance(x, ast.Constant) and x.value in NAMES)
    ]
    assert found == []


def damaged(value):
    """Yield the value with one part missing or of another kind, for the first of each list."""
    yield from (None, "x", -1, [], {})
    keys = range(len(value))[:1] if isinstance(value, list) else ()
    for key in list(value)[: 1 if "0" in value else None] if isinstance(value, dict) else keys:
        without = value.copy()
        del without[key]
        yield without
        for part in damaged(value[key]):
            changed = value.copy()
            changed[key] = part
            yield changed


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_damaged_details_are_described_in_words(path):
    plan = wanhelm.load_plan(path)
    cases = [x for x in damaged(json.loads(json.dumps(plan.details))) if isinstance(x, dict)]
    faults = [x for details in cases for x in wanhelm.check_plan(replace(plan, details=details))]
    assert not [fault for fault in faults if "Error" in fault]
    assert faults or not plan.details


def test_a_fault_in_the_details_says_where_it_is():
    plan = wanhelm.plan_staged(built_in("Abilene"), budget=200, periods=3)
    first, *rest = plan.details["periods"]

    def fault(**details):
        return wanhelm.check_plan(replace(plan, details={**plan.details, **details}))[0]

    assert fault(budget="lots") == 'details.budget must be a number, not "lots"'
    assert fault(periods=[{}]) == 'details.periods[0] has no "assignment"'
    assert fault(periods=[{**first, "upgrades": ["x"]}, *rest]) == (
        'details.periods[0].upgrades[0] names "x", which is not the id of a node'
    )
    assert fault(prices={"0": 1}).startswith("the details have no entry for ")


def test_a_capacity_in_flows_keeps_its_unit_and_limits_no_packet_ins():
    network = built_in("Abilene")
    flows = wanhelm.plan_programmability(network, controllers=3, capacity=400, critical="largest")
    for plan in (flows, wanhelm.rebalance(flows), wanhelm.plan_hybrid(network, budget="50%")):
        assert capacity_unit(plan) == "flows" and plan.capacity is not None
        assert for_controllers(plan).capacity is None
    plain = wanhelm.place_resilient(network, capacity=2000)
    assert for_controllers(plain) == plain
