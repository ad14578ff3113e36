"""A scenario that an earlier release ran gives the same report and folder."""

import pytest

from tests.live.support import assert_round_trips_match_the_plan, run_scenario
from tests.release.facts import RELEASES, SAMPLES, broken, recorded
from tests.release.system import run_facts

pytestmark = pytest.mark.live


def test_a_stored_scenario_plays_again_and_its_tighter_bound_adds_controllers(tmp_path):
    report = run_scenario(SAMPLES / RELEASES[-1].name / "run" / "scenario.yaml", tmp_path)
    assert broken(recorded("run"), run_facts(tmp_path / "run", report)) == []
    assert {event["kind"] for event in report["events"] if "load_after" in event} == {"expand"}
    assert_round_trips_match_the_plan(tmp_path / "run")
