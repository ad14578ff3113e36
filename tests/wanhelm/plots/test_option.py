import csv
import io
import subprocess
import sys
from pathlib import Path

import pytest

from planner.plan_file import save_plan
from tests.wanhelm.awkward import awkward_plan
from tests.wanhelm.plots.test_maps import texts
from wanhelm.comparison.rows import Row
from wanhelm.plots.methods import methods_plot

SAMPLES = Path(__file__).parent.parent.parent / "samples"


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF")])
def test_the_name_chooses_the_format(wanhelm, name, start):
    assert wanhelm("show Sprint --json --plot", name).data["nodes"] == 11
    assert Path(name).read_bytes().startswith(start) and len(list(Path().iterdir())) == 1


@pytest.mark.parametrize(
    ("line", "wanted"),
    [
        ("plan hybrid Sprint --budget 25%", "legacy routers"),
        ("plan inband Sprint --hops 2", "Control traffic, up to"),
        (f"rebalance {SAMPLES / 'plan-1.json'} --load 100", "under the new loads"),
        ("plan pareto Sprint --controllers 2", "exact front of"),
        ("plan pareto Sprint --controllers 2 --pick 1", "Controller site"),
    ],
)
def test_commands_draw(wanhelm, line, wanted):
    assert "a.svg" in wanhelm(f"{line} --plot a.svg").out
    assert wanted in Path("a.svg").read_text()


@pytest.mark.parametrize(
    "command",
    [
        "show",
        "plan resilient",
        "rebalance",
        "expand",
        "plan pareto --controllers 2",
        "compare assign",
    ],
)
def test_a_bad_file_is_refused_before_the_input_is_read(wanhelm, command):
    Path("folder.png").mkdir()
    for name, why in (
        ("a.jpg", ".png, .svg or .pdf"),
        ("no/a.png", "no folder"),
        ("folder.png", "is a folder"),
    ):
        assert why in wanhelm(f"{command} missing --plot {name}", code=2).err


def test_a_comparison_keeps_names_as_text_in_its_plot_and_csv(wanhelm):
    save_plan(awkward_plan(), "=$x$.json")
    out = wanhelm("compare rebalance =$x$.json --methods auto,sdrbg --csv --plot a.svg").out
    assert {row["network"] for row in csv.DictReader(io.StringIO(out))} == {"'=$x$.json"}
    picture = Path("a.svg").read_text()
    assert ">rebalance on =$x$.json<" in picture and ">not applicable<" in picture


@pytest.mark.parametrize(
    ("cases", "wanted"),
    [
        ([("A", "bound", "0.4D"), ("A", "bound", "0.6D")], {"0.4D", "0.6D", "bound"}),
        ([("A", None, None), ("$B$", None, None)], {"A", "$B$"}),
    ],
)
def test_several_cases(cases, wanted):
    rows = [Row(*case, "exact", 3, seconds=0.1, outcome="plan") for case in cases]
    rows += [Row(*case, "greedy", outcome="none found") for case in cases]
    found = texts(lambda: methods_plot(rows, "resilient", "Controllers"))
    assert wanted | {"exact", "greedy (no plan)"} <= set(found)


def test_matplotlib_is_loaded_only_to_draw():
    modules = ", ".join(
        f"wanhelm.cli.{x}" for x in ("networks", "planning", "compare", "report", "live")
    )
    code = f"import sys, {modules}; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
