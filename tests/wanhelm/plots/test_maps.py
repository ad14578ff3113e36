from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from planner.network.load import load_network
from planner.network.model import Link, Network
from tests.wanhelm.awkward import LABELS, awkward_network, awkward_plan
from wanhelm.plots import canvas, layers, maps


def texts(draw):
    root = ElementTree.fromstring(canvas.render(draw, "svg"))
    assert not [x for x in root.iter() if x.tag.endswith("script")]
    return [x.text for x in root.iter() if x.tag.endswith("}text")]


@pytest.mark.parametrize("name", ["Geant2012", "TataNld"])
def test_every_node_is_named_and_no_label_covers_another_or_a_node(name):
    network = load_network(name)
    with canvas.styled():
        figure = maps.network_map(network)
        figure.set_dpi(300)
        renderer, (axes,) = FigureCanvasAgg(figure).get_renderer(), figure.axes
        boxes = [text.get_window_extent(renderer) for text in axes.texts]
    assert sorted(text.get_text() for text in axes.texts) == sorted(network.labels.values())
    assert not [pair for pair in combinations(boxes, 2) if pair[0].overlaps(pair[1])]
    points = axes.transData.transform(axes.lines[0].get_xydata())
    assert len(points) == len(network.nodes)
    assert not any(box.count_contains(points) for box in boxes)
    assert all(axes.bbox.count_contains(box.corners()) == 4 for box in boxes)


def test_a_map_says_when_labels_found_no_room():
    ids = [str(number) for number in range(60)]
    places = {**dict.fromkeys(ids, (0.0, 0.0)), "0": (40.0, 0.0)}
    links = tuple(Link("0", node, 1) for node in ids[1:])
    crowd = Network("crowd", tuple(ids), links, {x: f"A very long name {x}" for x in ids}, places)
    assert any(
        text.startswith("For lack of room") for text in texts(lambda: maps.network_map(crowd))
    )


def test_labels_stay_text():
    found = texts(lambda: maps.plan_map(awkward_plan(), "Load"))
    assert set(LABELS) <= set(found) and "<b>$n$: assign by auto" in found
    assert any(text.startswith("_&amp;</text>: ") for text in found)  # in the legend too


def test_odd_letters_spoil_no_file():
    odd = replace(awkward_network(), labels={"=1+1": "a\x00\nb", "$x$": "\U00013000"}, positions={})
    assert {"a\ufffd b", "\U00013000"} <= set(texts(lambda: maps.network_map(odd)))
    with pytest.warns(UserWarning, match="no installed font") as caught:
        canvas.render(lambda: maps.network_map(odd), "pdf")
    assert len(caught) == 1


def test_one_node_gives_the_same_bytes_each_time():
    def draw():
        return maps.network_map(Network("one", ("a",), ()))

    assert canvas.render(draw, "svg") == canvas.render(draw, "svg") and "a" in texts(draw)


@pytest.mark.parametrize(
    ("problem", "details", "shown"),
    [
        ("staged", {"periods": [{"upgrades": []}, {"upgrades": ["$x$"]}]}, "$x$ [2]"),
        ("cost", {"types": {"=1+1": "large"}}, "=1+1, large: 1 switch"),
        (
            "programmability",
            {"critical_flows": [{"paths": [LABELS[:3], LABELS[1::-1]]}]},
            "Critical paths on a link, up to 2",
        ),
    ],
)
def test_a_map_shows_what_its_problem_adds(problem, details, shown):
    plan = replace(awkward_plan(), problem=problem, assignment={"$x$": ("=1+1",)}, details=details)
    assert {"5 legacy routers", shown} <= set(texts(lambda: maps.plan_map(plan, "X")))


def test_a_change_tells_new_masters_from_new_backups():
    a, b, c = LABELS[0], LABELS[1], LABELS[-1]
    before = replace(awkward_plan(), controllers=(a, b), assignment=dict.fromkeys(LABELS, (a, b)))
    assignment = {**before.assignment, "$x$": (b, a), 'a"b': (a, c)}
    after = replace(before, controllers=(a, b, c), assignment=assignment)
    assert layers.moves(before, after) == ([("$x$", b)], [('a"b', c)])
    found = texts(lambda: maps.change_map(before, after, "Load"))
    assert {"New master: 1 switch", "New backup: 1 switch", f"{c} (new): 0 switches"} <= set(found)
