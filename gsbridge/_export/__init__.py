"""`export_r`: an analysis as a folder that runs under Rscript alone."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from gsbridge import _files
from gsbridge._api.arguments import DataLike, PlanLike, as_flag, as_plan
from gsbridge._api.cutoffs import label_at
from gsbridge._api.monitor import Call, monitor_inputs
from gsbridge._audit import input_files
from gsbridge._export import r_text
from gsbridge._plain import plain_inputs
from gsbridge._plan.plan import Plan
from gsbridge._resources import bundled
from gsbridge._results.analysis import Monitoring
from gsbridge._version import __version__
from gsbridge.errors import PlanError

_SCRIPT = "analysis.R"
_COLUMNS = ("entry", "time", "event", "treated", "stratum")
_COMMENTS = {
    "labels": "For the reader only; no number depends on these.",
    "operation": "The function of r_reference/ to run.",
    "plan": "The plan, with its defaults filled in. A rule's `error` is per side.",
    "data_units": "data.csv counts from calendar time 0, in `scale` units per plan time unit.",
    "arguments": "The other arguments. Cut times are in the units of data.csv.",
}


def export_r(
    plan: PlanLike,
    folder: str | os.PathLike[str],
    *,
    data: DataLike | None = None,
    cutoffs: Sequence[Any] | None = None,
    at_events: Sequence[int] | None = None,
    previous: Monitoring | str | os.PathLike[str] | None = None,
    final: bool = False,
    amend: str | None = None,
    overwrite: bool = False,
) -> Path:
    """Write a folder that reproduces a look, or the design, under ``Rscript`` alone.

    It holds a script, the plan's values, the unblinded subject rows and the R engine. Writing it
    does not need R.

    Parameters
    ----------
    plan : Plan or path
    folder : path
        Created if it does not exist.
    data : DataFrame, path, or the result of `read_data`, optional
        Without data, the script reproduces `design`.
    cutoffs, at_events, previous, final, amend : optional
        As for `monitor`.
    overwrite : bool
        Replace the files of an earlier export. An input is never replaced.

    Returns
    -------
    pathlib.Path
        The script.

    Examples
    --------
    >>> import tempfile
    >>> import gsbridge as gb
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     gb.export_r("examples/udca.toml", folder, data="validation/data/udca.csv").name
    'analysis.R'
    """
    plan, target = as_plan(plan), _files.as_path(folder, PlanError)
    overwrite = as_flag("overwrite", overwrite)
    sources = input_files(plan.path)
    if data is None:
        if final or any(given is not None for given in (cutoffs, at_events, previous, amend)):
            raise PlanError("cutoffs, at_events, previous, final and amend go with data; give them")
        files = _design_files(plan)
    else:
        inputs, call = monitor_inputs(
            plan,
            data,
            cutoffs=cutoffs,
            at_events=at_events,
            previous=previous,
            final=final,
            amend=amend,
        )
        files = _monitor_files(inputs, call)
        record = Path(previous) if isinstance(previous, str | os.PathLike) else None
        sources += input_files(call.data.path, record)
    engine = sorted(bundled("r_reference").glob("*.R"))
    files |= {f"r_reference/{path.name}": path.read_bytes() for path in engine}
    files[_SCRIPT] = Path(__file__).with_name(_SCRIPT).read_bytes()
    _write(target, files, (*sources, *engine), overwrite)
    return target / _SCRIPT


def _design_files(plan: Plan) -> dict[str, str | bytes]:
    if plan.efficacy is None or plan.design_scenario is None:
        raise PlanError(
            "without data the design is exported, which needs [efficacy] and a [scenarios.design] "
            "that sizes the trial; add them to the plan, or give the data"
        )
    values = plain_inputs({"labels": _labels(plan), "operation": "design", "plan": plan})
    return {"plan.R": _plan_source(values | {"arguments": {}})}


def _monitor_files(inputs: dict[str, Any], call: Call) -> dict[str, str | bytes]:
    plan, data = call.plan, call.data
    labels = _labels(plan) | {
        "treatment": plan.data and plan.data.treatment,
        "control": plan.data and plan.data.control,
        "data": data.source,
        "data_sha256": data.sha256,
        "calendar_time_0": str(label_at(data, 0.0)),
        "cutoffs": [str(cut.label) for cut in call.cuts if cut.label is not None] or None,
        "notes": [*data.notes, *call.notes] or None,
    }
    arguments: dict[str, Any] = plain_inputs(inputs)
    values = plain_inputs({"labels": labels, "operation": "monitor"})
    values["plan"], units = arguments.pop("plan"), arguments.pop("data")
    rows = {name: units.pop(name) for name in _COLUMNS}
    return {
        "plan.R": _plan_source(values | {"data_units": units, "arguments": arguments}),
        "data.csv": r_text.csv(rows),
    }


def _labels(plan: Plan) -> dict[str, Any]:
    return {
        "title": plan.title,
        "exported_by": f"gsbridge {__version__}",
        "plan_sha256": plan.sha256,
    }


def _plan_source(values: dict[str, Any]) -> str:
    return "\n".join(
        f"# {_COMMENTS[name]}\n{r_text.assignment(name, value)}" for name, value in values.items()
    )


def _write(
    folder: Path, files: dict[str, str | bytes], inputs: tuple[Path, ...], overwrite: bool
) -> None:
    """Every check comes first, so that a refusal leaves the folder as it was."""
    try:
        _check_folder(folder, files, inputs, overwrite)
        (folder / "r_reference").mkdir(parents=True, exist_ok=True)
    except OSError as problem:
        raise PlanError(f"{folder}: cannot be written ({_files.reason(problem)})") from None
    for name in files:
        _files.check_writable(folder / name, overwrite=overwrite)
    for name, content in files.items():
        _files.write_atomic(folder / name, content, overwrite=overwrite)


def _check_folder(
    folder: Path, files: dict[str, str | bytes], inputs: tuple[Path, ...], overwrite: bool
) -> None:
    # The script itself writes to results/.
    taken = [folder / name for name in (*files, "results") if os.path.lexists(folder / name)]
    for path in filter(Path.exists, taken):
        if any(other.exists() and path.samefile(other) for other in inputs):
            raise PlanError(f"{path}: is an input of this export; choose another folder")
    if taken and not overwrite:
        raise PlanError(f"{taken[0]}: exists; {_files.OVERWRITE}")
    for path in (folder / "r_reference").glob("*.R"):
        if f"r_reference/{path.name}" not in files:
            raise PlanError(f"{path}: would be loaded as part of the R engine; remove it")
