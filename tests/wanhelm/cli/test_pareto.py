import json
from pathlib import Path

import pytest

from planner.plan_file import load_plan

SPRINT = "plan pareto Sprint --controllers 3"


def test_the_table_says_whether_the_front_is_exact(wanhelm):
    assert "Exact front" in wanhelm(SPRINT).out
    assert "Approximate front" in wanhelm(f"{SPRINT} --method local").out
    assert wanhelm(f"{SPRINT} --method local --json").data["exact"] is False


def test_every_way_to_save_gives_the_same_plans(wanhelm):
    data = wanhelm(f"{SPRINT} --json -o front.json").data
    assert data["exact"] and data == json.loads(Path("front.json").read_text())
    wanhelm(f"{SPRINT} -o front")
    wanhelm(f"{SPRINT} --pick 2 -o plan.json")
    assert len([*Path("front").iterdir()]) == len(data["plans"]) == data["size"]
    for path in ("plan.json", "front/plan-2.json"):
        assert list(load_plan(path).controllers) == data["plans"][1]["controllers"]
        wanhelm(f"check {path}")
    assert "has plans already" in wanhelm(f"{SPRINT} -o front", code=2).err


def test_a_sample_keeps_the_best_of_each_measure(wanhelm):
    def least(plans):
        measures = [plan["details"]["measures"] for plan in plans]
        return {name: min(each[name] for each in measures) for name in measures[0]}

    every, some = (wanhelm(f"{SPRINT} --json {more}").data["plans"] for more in ("", "--sample 6"))
    assert len(every) > len(some) == 6 and least(every) == least(some)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("--pick 999", "pick from 1 to"),
        ("--pick 1 --sample 2", "give one of them"),
        ("--pick 1 -o .", "is a folder"),
        ("-o no/front", "there is no folder"),
        ("--failures x", "not a whole number"),
    ],
)
def test_refusals(wanhelm, more, message):
    assert message in wanhelm(f"{SPRINT} {more}", code=2).err


def test_a_saved_front_is_not_taken_for_a_plan(wanhelm):
    wanhelm(f"{SPRINT} -o front.json")
    assert "--pick N" in wanhelm("check front.json", code=2).err
