import pytest

from planner.network.paths import routes_from
from tests.emulation.isolation import run_driver
from tests.emulation.traffic_driver import DUPLICATES, LOSES, MISADDRESSES, RATE, SOURCE
from tests.emulation.wan_driver import NETWORK

pytestmark = [pytest.mark.live, pytest.mark.patient]


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    return run_driver("tests.emulation.traffic_driver", tmp_path_factory.mktemp("traffic"))


def test_losses_and_duplicates_are_counted_at_the_hosts(seen):
    copies = {(probe["destination"], len(probe["arrivals_s"])) for probe in seen["probes"]}
    faults = {LOSES: 0, MISADDRESSES: 0, DUPLICATES: 2}
    assert copies == {(node, faults.get(node, 1)) for node in NETWORK.nodes if node != SOURCE}


def test_probes_are_numbered_and_evenly_spaced(seen):
    probes = seen["probes"]
    assert [probe["number"] for probe in probes] == list(range(seen["health"]["frames"]))
    # A pause makes some probes late. The promptest of each quarter shows the pace.
    starts_s = [probe["sent_s"] - probe["number"] / RATE for probe in probes]
    quarter = len(probes) // 4
    prompt_s = [min(starts_s[k * quarter : (k + 1) * quarter]) for k in range(4)]
    assert max(prompt_s) - min(prompt_s) < 1 / RATE
    assert (seen["health"]["drops"], seen["health"]["alive"]) == (0, True)


def test_arrivals_are_on_the_senders_clock(seen):
    routes = routes_from(NETWORK, SOURCE)
    excess_ms = [
        (probe["arrivals_s"][0] - probe["sent_s"]) * 1000 - routes[probe["destination"]].latency_ms
        for probe in seen["probes"]
        if probe["arrivals_s"]
    ]
    assert 0 <= min(excess_ms) < min(x.latency_ms for x in routes.values() if x.latency_ms)


def test_hosts_send_nothing_but_probes(seen):
    talkers = {host: frames for host, frames in seen["host_frames"].items() if frames}
    assert talkers == {f"h{SOURCE}": len(seen["probes"])}


def test_bad_rates_are_refused(seen):
    for message, named in zip(seen["refusals"], ("Atlantis", "-1", "nan", "1e+09"), strict=True):
        assert named in message
