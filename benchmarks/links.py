"""What shaped links measure with iperf and ping. Run as root, on an idle machine.

python -m benchmarks.links [PART...]
"""

import re
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

import wanhelm
from benchmarks.runs import main, table
from planner.network.model import Link, Network

_SECONDS, _IDLE_S = 8, 4
_DATAGRAMS, _DATAGRAM_BYTES = 10_000, 200
# All traffic from a or b to c crosses the link from b to c.
_LINE = Network("line", ("a", "b", "c"), (Link("a", "b", 1), Link("b", "c", 5)))


def _new_folder() -> Path:
    return Path(tempfile.mkdtemp(prefix="wanhelm-links-"), "run")


def _emulate(**shape: float) -> wanhelm.Emulation:
    return wanhelm.emulate(_LINE, out=_new_folder(), links=[{"between": ["b", "c"], **shape}])


def _tcp_mbps(wan: wanhelm.Emulation, clients: list[str]) -> list[float]:
    """Return what the server received from each client, over the time that all of them sent."""

    def received(port: int, client: str) -> float:
        with wan.start("hc", f"iperf -s -P 1 -p {port} -f k -i {_SECONDS}") as server:
            server.wait_for("listening")
            wan.exec(client, f"iperf -c hc -p {port} -t {_SECONDS + 1}", check=True)
            return float(server.wait_for(r"([\d.]+) Kbits/sec")[1]) / 1000

    with ThreadPoolExecutor() as pool:
        return list(pool.map(received, range(5001, 5001 + len(clients)), clients))


def rate() -> None:
    """Send one TCP flow over a link of 10 Mbit/s, and then two."""
    with _emulate(bandwidth_mbps=10) as wan:
        rows = [_tcp_mbps(wan, clients) for clients in (["hb"], ["ha", "hb"])]
    cells = ([len(x), " and ".join(f"{y:.2f}" for y in x), f"{sum(x):.2f}"] for x in rows)
    table(["Flows", "Each, Mbit/s", "Together"], cells)


def ceiling() -> None:
    """Find the rate that the machine no longer carries."""

    def row(mbps: float) -> list[object]:
        wan.shape("b", "c", bandwidth_mbps=mbps or "unlimited")
        return [f"{mbps:g}" if mbps else "None", wan.iperf("hb", "hc", seconds=3)["received_mbps"]]

    with _emulate(bandwidth_mbps=1) as wan:
        table(["Rate, Mbit/s", "TCP"], map(row, [1, 100, 300, 0]))


def loss() -> None:
    """Send datagrams one way over a link that loses 2%."""
    size = f"-l {_DATAGRAM_BYTES} -n {_DATAGRAMS * _DATAGRAM_BYTES}"
    with _emulate(loss_percent=2) as wan, wan.start("hc", "iperf -s -u") as server:
        server.wait_for("listening")
        wan.exec("hb", f"iperf -c hc -u -b 2000pps {size}", check=True)
        lost, sent = map(int, server.wait_for(r"(\d+)/ *(\d+) +\(").groups())
    table(["Datagrams", "Lost", "Share"], [[sent, lost, f"{lost / sent:.2%}"]])


def _pings_over_plan_ms(wan: wanhelm.Emulation) -> list[float]:
    found = []
    for link in wan.network.links:
        said = wan.exec(f"h{link.a}", f"ping -n -c 7 -i 0.04 h{link.b}", check=True).stdout
        times_ms = map(float, re.findall(r"time=([\d.]+)", said))
        found.append(median(times_ms) - 2 * wan.network.latency_ms(link.a, link.b))
    return found


def _echoes_over_plan_ms(wan: wanhelm.Emulation) -> list[float]:
    since_s, plan = wan.now(), wan.plan
    time.sleep(_IDLE_S)
    echoes = [x for x in wan.samples("rtt") if x["at_s"] >= since_s]
    return [
        median(x["rtt_ms"] for x in echoes if (x["switch"], x["site"]) == (switch, master))
        - 2 * plan.network.latency_ms(switch, master)
        for switch, (master, *_) in plan.assignment.items()
    ]


def idle() -> None:
    """Set hosts' pings and switches' round trips beside the plan's, with a rate and without."""

    def row(mbps: float) -> list[object]:
        wan.shape(bandwidth_mbps=mbps or "unlimited")
        pings, echoes = _pings_over_plan_ms(wan), _echoes_over_plan_ms(wan)
        return [mbps or "None", *(f"{median(x):.2f}, {max(x):.2f}" for x in (echoes, pings))]

    with wanhelm.emulate("Abilene", out=_new_folder()) as wan:
        table(["Rate, Mbit/s", "OpenFlow round trip", "ping across a link"], map(row, [10, 0]))


if __name__ == "__main__":
    main({part.__name__: part for part in (rate, ceiling, loss, idle)})
