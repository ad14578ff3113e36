"""Networks that are hard to name or to place, on real Ryu, Open vSwitch and Mininet."""

import csv

import pytest

from tests.live.support import SOUND, measuring, run_scenario, shipped

pytestmark = pytest.mark.live

LONG = [
    "Санкт-Петербург, Васильевский остров № 1",
    "東京都千代田区大手町データセンター".ljust(40, "号"),
    "São João da Boa Vista $(x) 'é' \"ü\" %s #2",
]


@pytest.mark.parametrize("names", [["a", "b"], LONG], ids=["two nodes", "long labels"])
def test_latency_runs(tmp_path, names):
    with (tmp_path / "net.csv").open("w", encoding="utf-8", newline="") as file:
        links = ([names[0], other, 8] for other in names[1:])
        csv.writer(file).writerows([["source", "target", "latency_ms"], *links])
    scenario = shipped("latency", steps=measuring(2), expect=SOUND)
    report = run_scenario(scenario, tmp_path, "--network", tmp_path / "net.csv")
    assert set(report["switches"]) == set(names)
    assert report["flows"]["delivered"] == report["flows"]["offered"] > 0
