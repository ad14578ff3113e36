"""The maps that networks and plans show of themselves in a notebook."""

from planner.display import Picture
from planner.network.model import Network
from planner.plan import Plan
from planner.problems import problem_named
from wanhelm.plots import canvas, maps

_PIXELS_PER_INCH = 100


def paint(thing: Network | Plan) -> Picture:
    """Return the map that `--plot` draws."""
    if isinstance(thing, Plan):
        objective = problem_named(thing.problem).objective
        png = canvas.render(lambda: maps.plan_map(thing, objective), "png")
    else:
        png = canvas.render(lambda: maps.network_map(thing), "png")
    return png, {"width": round(canvas.WIDTH * _PIXELS_PER_INCH)}
