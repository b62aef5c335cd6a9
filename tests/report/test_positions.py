from dataclasses import replace

import numpy as np
import pytest

import quayflow as qf
from quayflow.instances.builtin import builtin_layout
from quayflow.report.positions import is_to_scale, lane_ends, node_positions
from tests.report.plans import without_coordinates

XIAMEN = builtin_layout("xiamen")


def graph(nodes, ends):
    return qf.Layout(
        [qf.Node(str(n)) for n in range(nodes)], [qf.Lane(str(a), str(b), 10) for a, b in ends], []
    )


def drawn_lengths(layout):
    tails, heads = node_positions(layout)[lane_ends(layout)].T
    return abs(heads - tails)


def test_coordinates_are_used_as_given():
    assert is_to_scale(XIAMEN)
    assert node_positions(XIAMEN)[[0, 16, 17]].tolist() == [100j, 240 + 100j, 240]


def test_a_computed_drawing_keeps_the_lanes_in_proportion():
    layout = without_coordinates(XIAMEN)
    scales = drawn_lengths(layout) / [lane.length_m for lane in layout.lanes]
    assert not is_to_scale(layout)
    assert scales.max() < 1.5 * scales.min()


def test_given_nodes_stay_and_the_rest_fall_into_place():
    layout = without_coordinates(XIAMEN, keep=("1", "17", "18", "34"))
    errors_m = abs(node_positions(layout) - node_positions(XIAMEN))
    assert errors_m[[0, 16, 17, 33]].tolist() == [0] * 4
    assert errors_m.max() < 15


@pytest.mark.parametrize(
    "layout",
    [
        graph(1, []),
        graph(2, [(0, 1)]),
        graph(9, []),
        graph(8, [(0, 1), (1, 2), (3, 4), (4, 5), (5, 3)]),
        graph(500, [(0, leaf) for leaf in range(1, 500)]),
        without_coordinates(XIAMEN, keep=("5",)),
        replace(XIAMEN, nodes=[qf.Node(node.id, 0, 0) for node in XIAMEN.nodes]),
        replace(graph(3, [(0, 1)]), nodes=[qf.Node("0", x_m=4), qf.Node("1"), qf.Node("2", 1, 1)]),
    ],
    ids=["one node", "one lane", "no lanes", "parts", "star", "one given", "all at zero", "half given"],
)
def test_every_node_gets_a_place_of_its_own(layout):
    points = node_positions(layout)
    assert np.isfinite(points).all()
    assert len(set(points.round(6))) == len(layout.nodes)


def test_a_large_grid_is_unfolded():
    side = 100
    across = [(node, node + 1) for node in range(side**2) if (node + 1) % side]
    layout = graph(side**2, across + [(node, node + side) for node in range(side**2 - side)])
    points = node_positions(layout)
    width, height = abs(points[side - 1] - points[0]), abs(points[-side] - points[0])
    assert width == pytest.approx(height, rel=0.1)
    assert abs(points[-1] - points[0]) == pytest.approx(np.hypot(width, height), rel=0.1)
    assert drawn_lengths(layout).max() < width / 30
