from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

import quayflow as qf
from quayflow.bounds.quick import quick_bound
from quayflow.bounds.transport import solve_transport
from tests.support import OPTIMA, case, jobs


@pytest.mark.parametrize("name", OPTIMA)
def test_the_bound_of_each_case(name):
    assert quick_bound(case(name)).lower_bound == pytest.approx(
        float(OPTIMA[name]["transport_bound_kwh"]), abs=1e-9
    )


@given(st.integers(0, 10**6), st.integers(1, 12), st.integers(1, 12), st.booleans())
def test_it_agrees_with_scipy_on_one_row_for_each_unit(seed, rows, columns, has_ties):
    rng = np.random.default_rng(seed)
    cost = rng.integers(0, 4, (rows, columns)).astype(float) if has_ties else rng.random((rows, columns))
    row_of, column_of = rng.integers(rows, size=60), rng.integers(columns, size=60)
    supply, demand = np.bincount(row_of, minlength=rows), np.bincount(column_of, minlength=columns)
    flow, row_price, column_price = solve_transport(cost, supply, demand)
    by_unit = cost[np.ix_(row_of, column_of)]
    assert (flow * cost).sum() == pytest.approx(by_unit[linear_sum_assignment(by_unit)].sum())
    assert (flow.sum(axis=1).tolist(), flow.sum(axis=0).tolist()) == (supply.tolist(), demand.tolist())
    reduced = cost - row_price[:, None] - column_price
    assert np.allclose(reduced[flow > 0], 0)
    assert (reduced[supply > 0] > -1e-9).all()


def test_with_starts_the_balance_rule_makes_a_far_agv_work():
    # Each job is 26 s loaded, and the way back 26 s. From QC8 it is 3 + 20 + 48 + 20 + 3 s round the ring.
    instance = qf.Instance("xiamen", qf.Fleet(2, starts=["2", "16"]), jobs("QC1 Y1", "QC1 Y1"))
    assert quick_bound(instance).lower_bound == pytest.approx((2 * 52 + 0.7 * 94) / 3600)
    unbalanced = replace(instance, rules=qf.Rules("none"))
    assert quick_bound(unbalanced).lower_bound == pytest.approx((2 * 52 + 0.7 * 26) / 3600)


def test_a_dead_end_proves_that_one_agv_is_too_few():
    layout = qf.Layout(
        [qf.Node("a"), qf.Node("b")], [qf.Lane("a", "b", 10)], [qf.Station("A", "a"), qf.Station("B", "b")]
    )
    assert qf.solve(qf.Instance(layout, qf.Fleet(1), jobs("A B", "A B"))).status == "infeasible"
    assert qf.solve(qf.Instance(layout, qf.Fleet(2), jobs("A B", "A B"))).status == "optimal"
