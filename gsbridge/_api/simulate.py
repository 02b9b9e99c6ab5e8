"""`simulate` and `simulate_trial`: operating characteristics, and rows for a dry run."""

from __future__ import annotations

import os
import secrets
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from gsbridge._api.arguments import DataLike, PlanLike, as_flag, as_plan, require_efficacy
from gsbridge._api.simulation import checks
from gsbridge._api.simulation.ranges import Job, Outcome, run_trials
from gsbridge._api.simulation.setting import about_fixed_bounds, new_trial
from gsbridge._api.simulation.tally import stacked, tables
from gsbridge._api.simulation.variants import Statistics, variants
from gsbridge._audit import audit_record, input_files
from gsbridge._engines import choose, run
from gsbridge._plan.plan import Plan
from gsbridge._record import digest
from gsbridge._results.simulation import Simulation
from gsbridge._types import Table
from gsbridge.errors import DataError, PlanError

if TYPE_CHECKING:
    import pandas as pd

    from gsbridge._results.analysis import Monitoring


def simulate(
    plan: PlanLike,
    scenario: str | Mapping[str, Any] = "design",
    *,
    trials: int = 10_000,
    seed: int | None = None,
    jobs: int = 1,
    scheduler: Any = None,
    statistics: Statistics | None = None,
    data: DataLike | None = None,
    cutoffs: Sequence[Any] | None = None,
    at_events: Sequence[int] | None = None,
    previous: Monitoring | str | os.PathLike[str] | None = None,
    subjects: float | None = None,
    bounds: str | None = None,
    follow_advice: bool = True,
    end_values: str = "planned",
    keep_trials: bool = False,
    progress: bool | None = None,
    engine: str | None = None,
) -> Simulation:
    """Generate trials under a scenario, and monitor each by the rule of `monitor`.

    Parameters
    ----------
    plan : Plan or path
    scenario : str or dict
        A scenario of the plan, or scenario keys that vary the design. For a running trial,
        "observed" fits the hazards to the events so far. A size left open is the design's.
    trials : int
    seed : int, optional
        The same seed gives the same result for any `jobs` or `scheduler`. Without one, a seed is
        drawn and recorded in ``audit["arguments"]``.
    jobs : int
        Local worker processes; -1 is one for each core.
    scheduler : str or distributed.Client, optional
        A Dask cluster to run on. An active joblib Dask backend is used in the same way.
    statistics : list or dict, optional
        ``[statistic]`` tables (or labels mapped to them) to compare on the same trials. Each has
        the maximum information that the design scenario gives it at the trial's size.
    data, cutoffs, at_events, previous : optional
        As in `monitor`: simulate the rest of this running trial, from its latest look. With
        `previous` and no cut-offs, that is the record's last.
    subjects : number, optional
        The trial's size. A running trial's defaults to the re-estimated one.
    bounds : {"updated", "fixed"}, optional
        Solve the bounds at each trial's own information (the default), or keep the planned ones
        (the default for a running trial, which keeps its projected ones).
    follow_advice : bool
        Whether a non-binding futility or safety crossing ends a trial.
    end_values : {"planned", "own"}
        "own" takes the maximum information and moment from each trial's own last look.
    keep_trials : bool
        Keep a row for each trial in ``.trials``; memory then grows with `trials`.
    progress : bool, optional
        Show a progress bar. By default, only on a terminal.
    engine : {"native", "r", "fallback"}, optional
        The engines draw different trials, so they agree within Monte Carlo error.

    Returns
    -------
    Simulation

    Examples
    --------
    >>> import gsbridge as gb
    >>> design = {"accrual": {"duration": 2, "subjects": 400}, "control_hazard": 0.5,
    ...           "hazard_ratio": 0.7}
    >>> plan = gb.Plan(looks={"events": [125, 250]}, efficacy={"alpha": 0.025},
    ...                scenarios={"design": design})
    >>> result = gb.simulate(plan, trials=2000, seed=1)
    >>> abs(result.power - gb.design(plan).power) < 3 * result.power_se
    True
    """
    plan, engine = as_plan(plan), choose(engine)
    require_efficacy(plan, "simulate")
    trials, jobs = checks.trial_count("trials", trials), checks.jobs(jobs)
    seed = secrets.randbelow(2**31) if seed is None else checks.seed(seed)
    subjects = None if subjects is None else checks.subjects(subjects, whole=data is None)
    rule = checks.rule(bounds, follow_advice, end_values, running=data is not None)
    keep_trials = as_flag("keep_trials", keep_trials)
    progress = None if progress is None else as_flag("progress", progress)
    call = None
    if data is None:
        if not (cutoffs is None and at_events is None and previous is None):
            raise DataError("to continue a running trial, give its subject rows too, as data")
        setting = new_trial(plan, scenario, subjects, engine)
        if rule["bounds"] == "fixed":
            setting.notes.extend(about_fixed_bounds(plan, engine))
    elif statistics is not None:
        raise PlanError("a running trial keeps its own statistic; leave out statistics")
    else:
        from gsbridge._api.monitor import monitor_inputs
        from gsbridge._api.simulation.running import running_trial

        if previous is not None and cutoffs is None and at_events is None:
            cutoffs = []  # no new look, however far the rows reach
        held, call = monitor_inputs(
            plan, data, cutoffs=cutoffs, at_events=at_events, previous=previous
        )
        setting = running_trial(plan, scenario, subjects, held, engine)
        setting.notes[:0] = (*call.data.notes, *call.notes)
    plans = variants(plan, statistics, setting, rule["bounds"])
    looks = setting.first_look + np.arange(len(setting.at))
    if keep_trials:
        checks.room_for_rows(trials * len(plans), len(looks))
    inputs = {**setting.engine_inputs(), **rule, "plans": tuple(plans.values()), "seed": seed}
    job = Job(engine, {**inputs, "export": False}, looks, keep_trials)
    outcome = run_trials(job, trials, jobs, scheduler, progress)

    fields = tables(outcome.tally, list(plans), looks)
    if keep_trials:
        fields["trials"] = _kept_rows(outcome, list(plans))
    arguments = {
        "scenario": scenario if isinstance(scenario, str) else _as_json(plan, scenario),
        "trials": trials,
        "seed": seed,
        "subjects": setting.subjects,
        **rule,
    }
    if statistics is not None:
        arguments["statistics"] = {k: each.to_dict().get("statistic") for k, each in plans.items()}
    if setting.running:
        arguments["look_times"] = setting.running["table"]["time"].tolist()
    audit = audit_record("simulate", outcome.answer, plan, arguments, call.data if call else None)
    if call and call.record:
        audit["previous_sha256"] = digest(call.record._as_record())
    notes = (*setting.notes, *_notes(plan, outcome, list(plans), rule), *outcome.answer.notes)
    record = Path(previous) if isinstance(previous, str | os.PathLike) else None
    files = input_files(plan.path, call.data.path if call else None, record)
    return Simulation(fields, plan, notes, audit, files)


def simulate_trial(
    plan: PlanLike,
    scenario: str | Mapping[str, Any] = "design",
    *,
    seed: int,
    trial: int = 1,
    engine: str | None = None,
) -> pd.DataFrame:
    """The subject rows of one simulated trial, for a dry run of `monitor`.

    It is the trial of that number in `simulate` with the same scenario, seed and engine.

    Parameters
    ----------
    plan : Plan or path
    scenario : str or dict
        As in `simulate`.
    seed : int
    trial : int
        Numbered from 1.
    engine : {"native", "r", "fallback"}, optional

    Returns
    -------
    pandas.DataFrame
        In the columns and labels of the plan's ``[data]`` table; without one, ``id``, ``arm``,
        ``entry``, ``time`` and ``event``. Follow-up ends a quarter later than the last look.

    Examples
    --------
    >>> import gsbridge as gb
    >>> design = {"accrual": {"duration": 2, "subjects": 400}, "control_hazard": 0.5,
    ...           "hazard_ratio": 0.7}
    >>> columns = {"entry": "entry", "time": "years", "event": "died",
    ...            "arm": {"column": "group", "treatment": "new", "control": "old"}}
    >>> plan = gb.Plan(data=columns, looks={"events": [125, 250]}, efficacy={"alpha": 0.025},
    ...                scenarios={"design": design})
    >>> gb.monitor(plan, gb.simulate_trial(plan, seed=1)).events.tolist()
    [125, 250]
    """
    from gsbridge._api.simulation.subject_rows import subject_rows

    plan, engine = as_plan(plan), choose(engine)
    numbers = {"seed": checks.seed(seed), "first": checks.trial_count("trial", trial), "count": 1}
    setting = new_trial(plan, scenario, None, engine)
    inputs = {**setting.engine_inputs(), **checks.rule(None, True, "planned", running=False)}
    answer = run("simulate", engine, plans=(plan,), **inputs, **numbers, export=True)
    return subject_rows(plan, setting, answer.fields["rows"])


def _as_json(plan: Plan, scenario: Mapping[str, Any]) -> Any:
    tables = {**plan.to_dict().get("scenarios", {}), "given": scenario}
    return plan.replace(scenarios=tables).to_dict()["scenarios"]["given"]


def _kept_rows(outcome: Outcome, labels: list[str]) -> Table:
    blocks = []
    for place, label in enumerate(labels):
        for part in outcome.rows:
            names = np.full(len(part[place]["trial"]), label, dtype=object)
            blocks.append({"statistic": names, **part[place]})
    return stacked(blocks)


_IRREGULAR = {
    "short": "never reach an event target; such a trial's final look is at its last event",
    "undefined": "had a look whose z is undefined (too few events, or too little follow-up); "
    "such a look crosses nothing",
    "stalled": "had an interim look whose information did not grow; such a look is left out",
}


def _notes(plan: Plan, outcome: Outcome, labels: list[str], rule: dict[str, Any]) -> list[str]:
    notes = []
    for (place, part, name), count in outcome.tally.items():
        if part == "notes" and count.total:
            whose = f" ({labels[place]})" if len(labels) > 1 and name != "short" else ""
            notes.append(f"{count.total:,} of {count.trials:,} trials{whose} {_IRREGULAR[name]}.")
    if plan.futility and not plan.futility.binding and rule["follow_advice"]:
        notes.append(
            "Trials stop at the non-binding futility bound, so under the null they reject less "
            "often than alpha; follow_advice=False (--ignore-advice) lets them go on."
        )
    if plan.futility and plan.looks.past_bounds == "recomputed" and rule["bounds"] == "updated":
        notes.append('Simulated trials freeze their past bounds, despite "recomputed" in the plan.')
    return notes
