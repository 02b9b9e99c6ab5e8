"""Who is right when two sets of bounds differ: the one that spends the error it claims to."""

from __future__ import annotations

import math

import numpy as np

from gsbridge._plan.plan import Plan
from gsbridge._types import Floats, Table
from gsbridge._validation.third_route import error_spent

# Simpson's rule itself is good to about 1e-7 of the error spent, and 1e-5 far out in the tail.
_RIGHT = 2e-5
# No coarse grid misplaces more probability than this; a larger gap means another rule.
_MOST_GRID_ERROR = 2e-4


def why_other_is_wrong(plan: Plan, table: Table, bound: str, other: Floats) -> dict[int, str]:
    """For each row at which `table`'s bound spends its error and `other` does not, the evidence.

    `bound` is "efficacy" or "safety". Where `other` is NaN it is taken to be the table's.
    """
    assert plan.efficacy is not None
    rows = np.flatnonzero(table["information"] > 0)
    side, two_sided = (1 if bound == "efficacy" else -1), plan.efficacy.two_sided
    claimed = table["alpha_spent" if bound == "efficacy" else "safety_spent"][rows]
    targets = np.diff(claimed, prepend=0.0) / (2 if two_sided and side > 0 else 1)
    spent = []
    for values in (table[bound], np.where(np.isnan(other), table[bound], other)):
        upper = side * values[rows]
        lower = -upper if two_sided else np.full(len(rows), -math.inf)
        if side > 0 and plan.futility and plan.futility.binding:
            lower = table["futility"][rows]
        spent.append(error_spent(table["information"][rows], lower, upper))
    ours, theirs = (np.abs(each - targets) for each in spent)
    # A difference of cumulative values carries their rounding.
    right = (ours <= _RIGHT * targets + 1e-14 * claimed) & (theirs <= _MOST_GRID_ERROR)
    # A wrong bound also shifts every later one, though those may spend the right amount.
    wrong = np.maximum.accumulate(theirs > 5 * ours + 1e-14 * claimed)
    return {
        int(
            rows[k]
        ): f"By Simpson's rule, at look {table['look'][rows[k]]} the native bounds spend "
        f"{spent[0][k]:.8g} and R's spend {spent[1][k]:.8g}, where {targets[k]:.8g} is due"
        for k in np.flatnonzero(np.minimum.accumulate(right) & wrong).tolist()
    }
