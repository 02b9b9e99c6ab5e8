"""Carrying a trial on from a saved record: the same rule, the same past."""

from __future__ import annotations

import math
import os
from dataclasses import asdict, is_dataclass, replace
from datetime import datetime, timedelta
from typing import Any

from gsbridge._api.cutoffs import Cut
from gsbridge._data import TrialData
from gsbridge._fields import flatten
from gsbridge._plan.data_table import fold
from gsbridge._plan.plan import Plan
from gsbridge._results.analysis import Monitoring
from gsbridge.errors import DataError, PlanError

_RULE = (
    *("benefit", "allocation", "time_unit", "days_per_year", "start"),
    *("statistic", "looks", "efficacy", "futility", "safety"),
)
# The plan's own words for checked values that go by another name.
_KEY_NAMES = {
    "efficacy.error": "efficacy.alpha",
    "efficacy.two_sided": "efficacy.alpha_two_sided",
    "safety.error": "safety.alpha",
    "futility.error": "futility.beta",
    "looks.projected_maximum": "looks.max_information",
}
_BOUND_PARTS = ("kind", "values", "delta", "threshold", "final_z")
# Past z values, information or alpha spent would mean something else after a change to these.
_NOT_AMENDABLE = (
    *("benefit", "statistic", "time_unit", "data.arm", "data.paramcd"),
    "efficacy.alpha_two_sided",  # the number of sides; a new value is named efficacy.alpha
)


def as_record(previous: Monitoring | str | os.PathLike[str]) -> tuple[Monitoring, str]:
    """The record, and what to call it in messages."""
    name = "the previous record"
    record: object = previous
    if isinstance(previous, str | os.PathLike):
        from gsbridge._readers import read_result

        record, name = read_result(previous), os.path.basename(previous)
    if not isinstance(record, Monitoring):
        raise DataError(f"{name} must be a result of monitor, not {type(record).__name__}")
    return record, name


def changed_keys(before: Plan, after: Plan) -> list[str]:
    """Keys whose values differ in a way that can affect a decision."""
    old, new = _rule_values(before), _rule_values(after)
    if not (_leans_on_design(before) or _leans_on_design(after)):
        del old["scenarios.design"], new["scenarios.design"]
    paths = [path for path in {**old, **new} if old.get(path) != new.get(path)]
    whole_tables = {path for path in paths if "." not in path}
    keys = [
        _key_name(path)
        for path in paths
        if "." not in path or path.split(".")[0] not in whole_tables
    ]
    if before.data and after.data:
        labels = [
            [fold(label) for label in (table.treatment, table.control)]
            for table in (before.data, after.data)
        ]
        # New labels are a new spelling, unless one of the old ones has changed its role.
        if labels[0] != labels[1] and set(labels[0]) & set(labels[1]):
            keys.append("data.arm")
    return list(dict.fromkeys(keys))


def _rule_values(plan: Plan) -> dict[str, Any]:
    values = {name: getattr(plan, name) for name in _RULE}
    values = {
        name: asdict(value) if is_dataclass(value) and not isinstance(value, type) else value
        for name, value in values.items()
    }
    flat = dict(flatten(values)) | {"scenarios.design": plan.design_scenario}
    flat |= {name: values[name] is not None for name in ("efficacy", "futility", "safety")}
    if plan.data:
        flat["data.strata"] = len(plan.data.strata)
        for key in ("paramcd", "population"):
            flat[f"data.{key}"] = fold(getattr(plan.data, key))
    return flat


def _leans_on_design(plan: Plan) -> bool:
    """Whether the design scenario can move a bound."""
    looks, rules = plan.looks, (plan.efficacy, plan.safety)
    by_events = looks.events is not None and plan.statistic.information == "events"
    on_own_scale = {
        "information": by_events or looks.max_information is not None,
        "calendar": looks.times is not None,
        "events": looks.events is not None,
    }[looks.spend_by]
    shaped = any(rule and rule.kind in ("wang_tsiatis", "curtailment") for rule in rules)
    by_design = plan.futility is not None and plan.futility.drift == "design"
    by_schedule = (plan.futility is not None or shaped) and not by_events
    return not on_own_scale or by_design or by_schedule


def _key_name(path: str) -> str:
    table, _, rest = path.partition(".")
    key = rest.partition(".")[0]
    if key in _BOUND_PARTS:
        key = "bounds"
    key = {"skip_interim": "skip", "null_value": "null_hazard_ratio or margin"}.get(key, key)
    return _KEY_NAMES.get(path, f"{table}.{key}" if key else table)


def amendments(record: Monitoring, name: str, plan: Plan, reason: str | None) -> list[Any]:
    """All amendments so far. A change of rule is refused without a reason."""
    assert record.plan is not None
    earlier, keys = list(record.audit.get("amendments", ())), changed_keys(record.plan, plan)
    if not keys:
        return earlier
    if fixed := [key for key in keys if key.startswith(_NOT_AMENDABLE)]:
        raise PlanError(
            f"{name} was made under another rule: {', '.join(fixed)} changed. No amendment can "
            "join looks that test different things; use the record's plan"
        )
    if "allocation" in keys and plan.statistic.information == "events":
        raise PlanError(
            f"{name} was made under another rule: allocation changed. It turns events into "
            "information, so no amendment can put all looks on one scale; use the record's value"
        )
    if reason is None:
        raise PlanError(
            f"{name} was made under another rule: {', '.join(keys)} changed. Use the record's "
            'plan, or give amend="reason" (--amend) to record an amendment'
        )
    return [*earlier, {"look": len(record.z) + 1, "reason": reason, "keys": keys}]


def newly_binding(record: Monitoring, plan: Plan) -> list[str]:
    """A note if futility bounds that were only advice now lower the efficacy bounds."""
    assert record.plan is not None
    before, now = record.plan.futility, plan.futility
    if not (before and now and now.binding) or before.binding or max(record.futility) == -math.inf:
        return []
    return [
        "The amendment makes the futility bounds of past looks binding too. The type I error "
        "holds only if a crossing there would have stopped the trial."
    ]


def origin_value(data: TrialData) -> str | float:
    return data.origin.isoformat() if isinstance(data.origin, datetime) else data.origin


def aligned(
    data: TrialData, record: Monitoring, name: str, plan: Plan
) -> tuple[TrialData, list[Cut]]:
    """The data and the recorded cuts on one calendar: a late-reported entry must not move it."""
    calendar = record.audit["calendar"]
    origin = calendar["origin"]
    if isinstance(origin, str) != data.dated:
        kinds = ("dates", "numbers") if isinstance(origin, str) else ("numbers", "dates")
        raise DataError(f"{name} was made from {kinds[0]}, but {data.source} has {kinds[1]}")
    stretch = 1.0 if data.dated else data.scale / calendar["scale"]
    if isinstance(data.origin, datetime):
        origin = datetime.fromisoformat(origin)
        shift = (data.origin - origin) / timedelta(days=1)
    else:
        origin *= stretch
        shift = data.origin - origin
    if shift and plan.start is None:
        data, shift = replace(data, entry=data.entry + shift, origin=origin), 0.0
    labels = record._fields["table"]["cutoff"].tolist()
    return data, [
        Cut(time * stretch - shift, inclusive, label=label)
        for time, inclusive, label in zip(
            calendar["cuts"], calendar["inclusive"], labels, strict=True
        )
    ]
