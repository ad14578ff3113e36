"""Imports go one way, and the light parts stay light."""

import ast
import re
import subprocess
import sys
from pathlib import Path

import pytest

import wanhelm

ROOT = Path(__file__).parent.parent
OURS = {"emulation", "planner", "ryu_apps", "wanhelm"}


def imports(folder):
    found = set()
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                found.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                found.add(node.module)
    assert found
    return found | {name.partition(".")[0] for name in found}


@pytest.mark.parametrize(
    ("folder", "barred"),
    [
        ("planner", OURS - {"planner"} | {"socket", "ryu", "mininet"}),
        ("planner/check", {"planner.solving"}),
        ("ryu_apps", {"emulation", "wanhelm", "mininet"}),
        ("ryu_apps/protocol", {"ryu", "socket", "time", "eventlet"}),
        ("ryu_apps/view/rules", {"ryu", "socket", "time", "eventlet"}),
        ("emulation", {"wanhelm", "ryu"}),
    ],
)
def test_imports_go_one_way(folder, barred):
    assert not [name for name in imports(folder) for x in barred if f"{name}.".startswith(f"{x}.")]


@pytest.mark.parametrize("module", ["wanhelm.cli.main", "planner.plan", "ryu_apps.client"])
def test_the_help_and_the_controllers_load_no_solver(module):
    code = f"import sys, {module}; sys.exit(bool({{'numpy', 'scipy'}} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_every_public_name_exists_and_is_documented():
    manual = (ROOT / "docs/reference/api.md").read_text()
    for name in wanhelm.__all__:
        assert getattr(wanhelm, name).__doc__ and name in manual


def test_a_small_plan_waits_for_no_heavy_library():
    plan = ["-m", "wanhelm", "plan", "median", "Abilene", "--controllers", "3"]
    done = subprocess.run([sys.executable, "-v", *plan], capture_output=True, text=True, check=True)
    loaded = set(re.findall(r"^import '([\w.]+)'", done.stderr, re.MULTILINE))
    heavy = {"scipy.sparse", "scipy.optimize", "pydantic", "networkx", "matplotlib", "numba"}
    assert "numpy" in loaded and not heavy & loaded
