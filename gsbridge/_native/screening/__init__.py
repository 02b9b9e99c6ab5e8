"""Deciding most simulated looks without solving their bounds one trial at a time.

Each step settles only the crossings that it is sure of, and the rest go on to a finer step. The
last step is the walk of `monitor` itself, so the verdicts are those that it would give.
"""

from __future__ import annotations

import numpy as np

from gsbridge._native.rehearsal import Rehearsal, crossings
from gsbridge._native.screening.cohort import Cohort, Knowledge, cohorts
from gsbridge._native.screening.futility import screen_futility
from gsbridge._native.screening.null_rules import screen_by_margins, screen_null_rules
from gsbridge._native.screening.paths import QUADRATURE, SOBOL_STEPS
from gsbridge._types import Ints


def screen(rehearsal: Rehearsal) -> Ints:
    """Every trial's verdicts up to its end."""
    knowledge = Knowledge(rehearsal)
    for cohort in cohorts(rehearsal):
        if _share_one_walk(cohort, knowledge):
            continue
        screen_by_margins(cohort, knowledge)
        for step in (QUADRATURE,) if rehearsal.correlation is None else SOBOL_STEPS:
            screen_null_rules(cohort, knowledge, step)
            screen_futility(cohort, knowledge, step)
    verdicts = knowledge.verdicts(slice(None))
    for trial in np.flatnonzero((verdicts < 0).any(axis=1)).tolist():
        rehearsal.settle(trial, verdicts[trial])
    return verdicts


def _share_one_walk(cohort: Cohort, knowledge: Knowledge) -> bool:
    """Solve the bounds once, if every trial has the very same looks, as when events drive them."""
    rehearsal, cells = cohort.rehearsal, np.ix_(cohort.trials, cohort.columns)
    if rehearsal.plan.statistic.information != "events" or rehearsal.multipliers is not None:
        return False
    inputs = (rehearsal.information, rehearsal.spending_time, rehearsal.ends[..., 0])
    if len(cohort.trials) < 2 or any((x[cells] != x[cells][0]).any() for x in inputs):
        return False
    trial = int(cohort.trials[0])
    walk = rehearsal.walk(trial)
    for column in cohort.columns.tolist():
        walk.hold(rehearsal.look(trial, column), bool(rehearsal.final[trial, column]))
    bounds = walk.bounds()
    limits = (x[cohort.recorded :] for x in (bounds.efficacy, bounds.futility, bounds.safety))
    for side, crossed in enumerate(crossings(rehearsal.z[cells], *limits)):
        knowledge.learn(side, cohort.trials, cohort.columns, crossed, ~crossed)
    return True
