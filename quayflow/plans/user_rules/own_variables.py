"""The best values for a rule's own variables, with the plan's fixed, where it takes a solver to find them."""

import warnings

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import eye_array, hstack

from quayflow.errors import InputError
from quayflow.plans.user_rules.rows import Floats, Quantity, Rows

# HiGHS would take 1e-6 for a binary's 0, and through a big-M that is worth whole seconds.
_OPTIONS = {"mip_rel_gap": 0, "mip_feasibility_tolerance": 1e-9}


def with_own_variables(rows: Rows, values: Floats, name: str) -> Floats:
    """The values that break the rows least in all, and of those the cheapest."""
    own, count = np.flatnonzero(rows.quantity == Quantity.HELPER), len(rows.names)
    given, part = rows.matrix @ values, rows.matrix[:, own]
    # Each row has a shortfall and a surplus, unless it is a bound on one own variable.
    is_bound = (np.diff(part.indptr) == 1) & (np.diff(rows.matrix.indptr) == 1)
    elastic = hstack([part, eye_array(count), -eye_array(count)], format="csr")

    def least(own_cost: Floats, breach_cost: float, most_breach: Floats) -> Floats | None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Unrecognized options")
            return milp(
                np.append(own_cost, np.full(2 * count, breach_cost)),
                constraints=LinearConstraint(elastic, rows.lower - given, rows.upper - given),
                integrality=np.append(rows.is_integer[own], np.zeros(2 * count)),
                bounds=Bounds(
                    np.append(np.full(len(own), -np.inf), np.zeros(2 * count)),
                    np.append(np.full(len(own), np.inf), most_breach),
                ),
                options=dict(_OPTIONS),
            ).x

    found = least(np.zeros(len(own)), 1.0, np.tile(np.where(is_bound, 0.0, np.inf), 2))
    if found is not None and rows.cost[own].any():
        found = least(rows.cost[own], 0.0, found[len(own) :].clip(0))
        if found is None:
            raise InputError(f"the cost of the constraint {name} has no least value; bound its variables")
    values = values.copy()
    values[own] = 0.0 if found is None else found[: len(own)]
    return values
