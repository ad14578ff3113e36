"""Latency, migration and scaling on the emulated WAN. Run as root, on an idle machine.

python -m benchmarks.live [PART...]
"""

from statistics import median

from benchmarks.runs import main, play, table


def latency() -> None:
    """Set each switch's round trip and flow set-up time beside the plan's round trip."""

    def row(network: str) -> list[object]:
        switches = play("latency", network=network)["switches"].values()
        rtt, setup = (
            [seen[key]["p50"] - seen["planned_rtt_ms"] for seen in switches]
            for key in ("rtt_ms", "setup_ms")
        )
        return [network, len(rtt), median(rtt), max(map(abs, rtt)), median(setup), max(setup)]

    headings = ["Network", "Switches", "Round trip, median", "worst", "Set-up, median", "worst"]
    table(headings, map(row, ["Abilene", "Aarnet", "Geant2012"]))


def migration() -> None:
    """Move switches under load, by the protocol and by repointing them."""

    def row(how: str) -> list[object]:
        steps = [{"migrate": {"times": 200, "at_once": 4, "how": how}}]
        flows = play("migration", steps=steps)["flows"]
        return [how, 200, flows["offered"], flows["lost"], flows["duplicated"]]

    table(["How", "Moves", "Flows", "Lost", "Duplicated"], map(row, ["protocol", "set-controller"]))


def surge() -> None:
    """Follow flow set-up time through two overloads."""
    rows = (
        [name, p["controllers"], f"{p['utilisation']:.0%}", *p["setup_ms"].values(), p["lost"]]
        for name, p in play("surge")["phases"].items()
        if p["utilisation"] is not None  # a short stretch between phases may have no sample
    )
    table(["Phase", "Controllers", "Fullest", "Set-up, median", "p95", "p99", "Lost"], rows)


if __name__ == "__main__":
    main({part.__name__: part for part in (latency, migration, surge)})
