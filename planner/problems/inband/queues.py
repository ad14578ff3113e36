"""One M/M/1 queue on each direction of each link, and the delays that follow."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from planner.errors import InfeasibleError, InputError
from planner.network.model import Network
from planner.notes import note_unknown_speeds
from planner.solving import arguments
from planner.solving.arrays import Floats
from planner.wording import amount

Arc = tuple[str, str]
ByLink = float | Mapping[Arc, float]

DELAYS = ("mean", "greatest", "control")
_PACKETS_PER_MEGABIT = 100  # of 1,250 bytes
_USUAL_RATE = 1e6  # the paper's, which is 10 Gb/s of such packets


@dataclass(frozen=True, eq=False)
class Queues:
    """The directed links. Rates are packets a second, and delays are ms."""

    arcs: tuple[Arc, ...]
    rates: Floats
    data: Floats
    latencies_ms: Floats

    @classmethod
    def of(cls, network: Network, link_rate: ByLink | None, data_rate: ByLink) -> "Queues":
        """Check a caller's arguments. A rate holds both ways unless both are given."""
        links = {arc: x for x in network.links for arc in ((x.a, x.b), (x.b, x.a))}
        given = {} if link_rate is None else by_arc(network, link_rate, "rate", positive=True)
        data = by_arc(network, data_rate, "data rate")
        if any(
            not x.capacity_mbps and not {(a, b), (b, a)} & given.keys()
            for (a, b), x in links.items()
        ):
            note_unknown_speeds(network, f"{_USUAL_RATE:,.0f} packets a second", "--link-rate")
        rates = {}
        for (a, b), link in links.items():
            usual = (link.capacity_mbps or 0) * _PACKETS_PER_MEGABIT or _USUAL_RATE
            rates[a, b] = rate = given.get((a, b), given.get((b, a), usual))
            if data.get((a, b), 0) >= rate:
                raise InfeasibleError(
                    f"data alone fills the link from {network.describe(a)} to "
                    f"{network.describe(b)}: {amount(data[a, b])} packets a second at a rate of "
                    f"{amount(rate)}; raise the link's rate above its data, or send less data"
                )
        return cls(
            tuple(links),
            np.array(list(rates.values()), dtype=float),
            np.array([data.get(arc, 0) for arc in links], dtype=float),
            np.array([link.latency_ms for link in links.values()], dtype=float),
        )

    @cached_property
    def index(self) -> Mapping[Arc, int]:
        """Each link's place in the arrays."""
        return {arc: place for place, arc in enumerate(self.arcs)}

    @cached_property
    def spare(self) -> Floats:
        """What the data leaves of each link's rate."""
        return self.rates - self.data

    def delay_ms(self, delay: str, control: Floats, sent: float) -> float:
        """Measure one of `DELAYS` when the switches put `sent` in all onto the links."""
        if (control >= self.spare).any():
            return np.inf
        waits = 1000 / (self.spare - control)
        if delay == "greatest":
            return float(waits.max(initial=0))
        if delay == "control":
            return float(control @ (waits + self.latencies_ms) / sent) if sent else 0.0
        arrivals = sent + self.data.sum()
        return float((control + self.data) @ waits / arrivals) if arrivals else 0.0

    def floor_ms(self, delay: str, most_sent: float) -> float:
        """Return a delay that no plan can beat, wherever its controllers are."""
        idle = self.delay_ms(delay, np.zeros(len(self.arcs)), 0)
        if delay != "mean" or not idle:
            return idle
        # Control packets on a quick link can pull the mean under that of the data alone.
        quickest, data = 1000 * (self.rates / self.spare**2).min(), self.data.sum()
        return min(idle, float((idle * data + quickest * most_sent) / (data + most_sent)))


def by_arc(
    network: Network, values: ByLink, what: str, *, positive: bool = False
) -> dict[Arc, float]:
    """Return values by the ids of directed links, from one for all or a mapping of some."""
    if not isinstance(values, Mapping):
        value = arguments.number(f"the links' {what}", values, positive=positive)
        return {(a, b): value for a in network.nodes for b in network.neighbours[a]}
    found: dict[Arc, float] = {}
    for ends, value in values.items():
        if not isinstance(ends, tuple) or len(ends) != 2:
            raise InputError(f'a link is a pair of nodes, such as ("0", "4"), not {ends!r}')
        add_arc(found, network, ends, value, what, positive=positive)
    return found


def add_arc(
    found: dict[Arc, float], network: Network, ends: Arc, value: float, what: str, *, positive: bool
) -> None:
    """Check and enter the value of one link, whose ends are ids or labels."""
    a, b = (network.resolve(end) for end in ends)
    name = f"link from {network.describe(a)} to {network.describe(b)}"
    if b not in network.neighbours[a]:
        raise InputError(f"{network.name} has no {name}; name two neighbours")
    if (a, b) in found:
        raise InputError(f"the {name} has a {what} already; give it once")
    found[a, b] = arguments.number(f"the {what} of the {name}", value, positive=positive)
