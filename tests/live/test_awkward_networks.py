"""Networks that are hard to name or to place, on real Ryu, Open vSwitch and Mininet."""

import csv

import pytest

from tests.live.support import (
    SOUND,
    measuring,
    run_scenario,
    shipped,
)

pytestmark = [pytest.mark.live, pytest.mark.patient]

LONG = [
    "Санкт-Петербург, Васильевский остров № 1 "
    + "東京都千代田区大手町データセンター".ljust(40, "号"),
    "São João da Boa Vista $(x) 'é' \"ü\" %s #2",
]


def test_two_nodes_with_long_labels(tmp_path):
    with (tmp_path / "net.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([["source", "target", "latency_ms"], [*LONG, 8]])
    scenario = shipped("latency", steps=measuring(2), expect=SOUND)
    report = run_scenario(scenario, tmp_path, "--network", tmp_path / "net.csv")
    assert set(report["switches"]) == set(LONG)
    assert report["flows"]["delivered"] == report["flows"]["offered"] > 0
