"""The simulate command."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import gsbridge as gb
from gsbridge._cli.analysis import conclude, outputs_of
from gsbridge._cli.terminal import Status, say
from gsbridge.errors import PlanError
from gsbridge.results import Simulation

MOST_R_TRIALS = 1_000  # in a cross-check


def simulate(arguments: Namespace) -> Status:
    scenario = _scenario(arguments)
    exported, export_path = _exported_trial(arguments)
    outputs = outputs_of(arguments, {"--rows": arguments.rows, "--export-trial": export_path})
    outputs.check()
    plan = gb.read_plan(arguments.plan)
    setting: dict[str, Any] = {
        "data": gb.read_data(arguments.data, plan) if arguments.data else None,
        "cutoffs": arguments.cutoffs,
        "at_events": arguments.at_events,
        "previous": arguments.previous,
        "bounds": arguments.bounds,
        "follow_advice": not arguments.ignore_advice,
        "jobs": arguments.jobs,
    }

    def run(**options: Any) -> Simulation:
        return gb.simulate(plan, scenario, **setting, **options)

    result = run(
        trials=arguments.trials,
        seed=arguments.seed,
        scheduler=arguments.scheduler,
        keep_trials=arguments.rows is not None,
        engine=arguments.engine,
    )
    seed = result.audit["arguments"]["seed"]

    def rerun(engine: str) -> Simulation:
        trials = min(arguments.trials, MOST_R_TRIALS) if engine == "r" else arguments.trials
        say(f"\nCross-checking with {trials:,} trials in {'R' if engine == 'r' else 'Python'}.")
        return run(trials=trials, seed=seed, engine=engine)

    def trial_rows() -> str:
        engine = result.audit["engine"]  # the engines draw different trials
        rows = gb.simulate_trial(plan, scenario, trial=exported, seed=seed, engine=engine)
        return rows.to_csv(index=False)

    status = conclude(result, rerun, outputs, arguments.cross_check)
    outputs.save_text("--rows", lambda: result.trials.to_csv(index=False))
    outputs.save_text("--export-trial", trial_rows)
    return status


def _scenario(arguments: Namespace) -> str:
    names = {arguments.scenario, arguments.scenario_flag} - {None}
    if len(names) > 1:
        raise PlanError(f"two scenarios are named ({', '.join(sorted(names))}); give one")
    return str(names.pop()) if names else "design"


def _exported_trial(arguments: Namespace) -> tuple[int, str | None]:
    if arguments.export_trial is None:
        return 0, None
    if arguments.data:
        raise PlanError("--export-trial writes a new trial, not the rest of one; leave out --data")
    text, path = arguments.export_trial
    if not (text.isdecimal() and 1 <= int(text) <= arguments.trials):
        raise PlanError(
            f"--export-trial takes a trial's number, from 1 to {arguments.trials}, and then a "
            f"file; not {text!r}"
        )
    return int(text), path
