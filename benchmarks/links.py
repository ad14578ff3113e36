"""What shaped links measure with iperf and ping. Run as root, on an idle machine.

python -m benchmarks.links [PART...]
"""

import re
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

import wanhelm
from benchmarks.runs import main, play, table
from planner.network.model import Link, Network

_SECONDS = 8
_DATAGRAMS, _DATAGRAM_BYTES = 10_000, 200
# All traffic from a or b to c crosses the link from b to c.
_LINE = Network("line", ("a", "b", "c"), (Link("a", "b", 1), Link("b", "c", 5)))


def _emulate(**shape: float) -> wanhelm.Emulation:
    folder = Path(tempfile.mkdtemp(prefix="wanhelm-links-"), "run")
    return wanhelm.emulate(_LINE, out=folder, links=[{"between": ["b", "c"], **shape}])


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
        said = wan.exec(f"h{link.a}", f"ping -n -c 9 -i 0.05 h{link.b}", check=True).stdout
        times_ms = map(float, re.findall(r"time=([\d.]+)", said))
        found.append(median(times_ms) - 2 * wan.network.latency_ms(link.a, link.b))
    return found


def idle() -> None:
    """Set each switch's round trip beside the plan's, and hosts' pings, with 10 Mbit/s links."""
    steps = [{"measure": {"name": "idle", "seconds": 5}}]
    report = play("latency", network="Abilene", bandwidth_mbps=10, steps=steps, flows_per_s=0)
    control = [x["rtt_ms"]["p50"] - x["planned_rtt_ms"] for x in report["switches"].values()]
    folder = Path(tempfile.mkdtemp(prefix="wanhelm-links-"), "run")
    with wanhelm.emulate("Abilene", out=folder, bandwidth_mbps=10) as wan:
        shaped = _pings_over_plan_ms(wan)
        wan.shape(bandwidth_mbps="unlimited")
        plain = _pings_over_plan_ms(wan)
    rows = (("OpenFlow echo", control), ("ping across a link", shaped), ("with no rate", plain))
    cells = ([name, f"{median(x):.2f}", f"{max(x):.2f}"] for name, x in rows)
    table(["Round trip, ms over the plan", "Median", "Worst"], cells)


if __name__ == "__main__":
    main({part.__name__: part for part in (rate, ceiling, loss, idle)})
