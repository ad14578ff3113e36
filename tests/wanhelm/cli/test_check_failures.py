"""`wanhelm check --failures`."""

import pytest

from planner.check.damage import Damage


@pytest.fixture(autouse=True)
def plan(wanhelm):
    wanhelm("plan assign Sprint --sites 0,6 --load 100 -o plan.json")


def test_a_backup_covers_one_controller(wanhelm):
    out = wanhelm("check plan.json --failures 1 --of controllers").out
    assert "1100" in out and "controller Cheyenne (0)" in out and "None strands" in out


def test_stranding_fails_the_check(wanhelm):
    assert "strands 11 switches" in wanhelm("check plan.json --failures 2", code=1).out
    data = wanhelm("check plan.json --failures 2 --json", code=1).data
    both = [{"kind": "controller", "nodes": [site]} for site in "06"]
    assert data["failures"]["worst"]["stranded"] == {"value": 11, "failure": both}
    assert list(data["failures"]["by_kind"]) == ["controllers", "links", "nodes"]
    assert not data["passed"] and data["violations"] == []


def test_an_unfinished_check_does_not_pass(wanhelm):
    out = wanhelm("check plan.json --failures 1 --of controllers --time-limit 1e-9", code=1).out
    assert "Out of time after 0 of 2 failures" in out and "None strands" not in out


def test_ctrl_c_reports_what_was_examined(wanhelm, monkeypatch):
    effect = Damage.effect

    def interrupt_at_pairs(self, failure):
        if len(failure) == 2:
            raise KeyboardInterrupt
        return effect(self, failure)

    monkeypatch.setattr(Damage, "effect", interrupt_at_pairs)
    out = wanhelm("check plan.json --failures 2 --of controllers", code=130).out
    assert "Interrupted after 2 of 3 failures" in out and "1100" in out


def test_bad_options(wanhelm):
    assert "add --failures" in wanhelm("check plan.json --of links", code=2).err
    assert "choose from" in wanhelm("check plan.json --failures 1 --of cables", code=2).err
