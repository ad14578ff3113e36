"""A network whose names look like markup, formulas and mathematics."""

from planner.network.model import Link, Network
from planner.problems.assign.planning import assign

LABELS = ["<script>", "=1+1", 'a"b', "$x$", "São Paulo", "_&amp;</text>"]


def awkward_network():
    """Return a ring in which the labels are the ids too, since samples hold ids."""
    links = tuple(Link(a, b, 2) for a, b in zip(LABELS, [*LABELS[1:], LABELS[0]], strict=True))
    places = {node: (4.0 * place, 45.0 + 5 * (place % 2)) for place, node in enumerate(LABELS)}
    return Network("<b>$n$", tuple(LABELS), links, {x: x for x in LABELS}, places)


def awkward_plan():
    return assign(
        awkward_network(), sites=LABELS[:2] + LABELS[-1:], replicas=2, load=10, capacity=60
    )
