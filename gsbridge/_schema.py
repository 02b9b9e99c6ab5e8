"""Every field that an engine may return, and the kind of quantity that it is.

A name is a path: "table.z" is the column z of the table `table`. The kind selects the tolerance
for comparing engines. A trailing "?" marks a field that only some plans have; a group marked so
in OPTIONAL_GROUPS may be absent as a whole.
"""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Field:
    kind: str
    required: bool


Schema = dict[str, Field]
WHOLE_NUMBER_KINDS = ("count",)
TEXT_KINDS = ("label",)
FLAG_KINDS = ("flag",)
# Groups whose members are single values; the members of any other group are columns.
RECORD_GROUPS = ("inference", "outlook", "")
MATRICES = ("correlation",)
OPTIONAL_GROUPS = (
    *("inference", "effects", "outlook", "outlook.table", "outlook.curve", "projected", "planned"),
    *("course", "weights", "windows", "spending_curve"),
)


def _group(prefix: str, **names_by_kind: str) -> Schema:
    return {
        f"{prefix}.{name.rstrip('?')}".lstrip("."): Field(kind, not name.endswith("?"))
        for kind, names in names_by_kind.items()
        for name in names.split()
    }


def _bounds(prefix: str, information: str = "expected") -> Schema:
    return _group(
        prefix,
        count="look",
        **{information: "information"},
        fraction="fraction spending_time",
        bound="efficacy futility safety",
        spent="alpha_spent beta_spent safety_spent",
        nominal_p="efficacy_p futility_p safety_p",
        bound_effect="efficacy_effect futility_effect safety_effect",
        flag="final",
    )


_ESTIMATES = {
    **_group(
        "table",
        count="look subjects events",
        statistic="time estimate se z information u? v? m?",
    ),
    **_group(
        "arms",
        count="look subjects_treatment subjects_control events_treatment events_control "
        "at_risk_treatment at_risk_control",
        statistic="exposure_treatment exposure_control hazard_treatment hazard_control "
        "rmst_treatment? rmst_control? rmst_se_treatment? rmst_se_control?",
    ),
    **_group("", statistic="correlation?"),
}
_REPEATED = _group(
    "table",
    bound_effect="repeated_lower? repeated_upper?",
    adjusted_p="repeated_p? sequential_p?",
)
_CONCLUSIONS = {
    **_group(
        "inference",
        count="look",
        flag="stopped",
        fraction="level",
        adjusted_p="p_value likelihood_ratio_p?",
        probability="zero_level",
        adjusted_effect="estimate lower upper midpoint",
    ),
    **_group("effects", label="method", adjusted_effect="estimate lower upper", expected="se"),
    **_group(
        "outlook.table",
        label="assumption",
        adjusted_effect="effect",
        probability="conditional_power through_looks",
    ),
    **_group(
        "outlook.curve", adjusted_effect="effect", probability="conditional_power through_looks"
    ),
    **_group(
        "outlook",
        probability="predictive_power",
        expected="subjects? hazard_multiplier_treatment? hazard_multiplier_control? "
        "end_variance? end_moment? end_events? duration?",
    ),
    **_bounds("projected"),
}
_EXITS = "efficacy_probability futility_probability safety_probability"
_COURSE = _group("course", expected="time subjects events")
_SPENDING_CURVE = _group("spending_curve", fraction="spending_time", spent="alpha? beta? safety?")

SCHEMAS: dict[str, Schema] = {
    "estimate": _ESTIMATES,
    "boundaries": {
        **_bounds("table", "statistic"),
        **_group(
            "table",
            statistic="z?",
            label="decision?",
            drift="mean?",
            probability=_EXITS.replace("ity ", "ity? ") + "?",
        ),
        **_group("", label="decision?", drift="drift?", probability="power?"),
        **_REPEATED,
        **_CONCLUSIONS,
    },
    "monitor": {
        **_ESTIMATES,
        **_bounds("table", "statistic"),
        **_group("table", label="decision"),
        **_group("", label="decision", drift="drift?", expected="max_information?"),
        **_REPEATED,
        **_CONCLUSIONS,
        **_group("projected", expected="time? events? subjects?"),
        **_bounds("planned"),
        **_group("planned", expected="time? events? subjects?"),
        **_group("curves", flag="treated", count="at_risk", statistic="time survival lower upper"),
        **_group("risk_table", statistic="time", count="treatment control"),
        **_group("enrolment", statistic="time", count="subjects events"),
        **_group("weights", statistic="time weight"),
        **_group("windows", statistic="start treatment control"),
        **_COURSE,
        **_SPENDING_CURVE,
    },
    "design": {
        **_bounds("table"),
        **_group(
            "table",
            expected="time? subjects? events events_treatment? events_control? v? m? "
            "time_null? subjects_null? events_null",
            drift="mean",
            probability=f"{_EXITS} efficacy_null futility_null safety_null",
        ),
        **_group(
            "rounded",
            count="look",
            expected="time? subjects? events information",
            bound="efficacy futility safety",
        ),
        **_group(
            "",
            label="method solved_for",
            probability="power rounded_power",
            drift="drift futility_drift?",
            expected="effect events subjects? rounded_subjects? accrual_duration? study_duration? "
            "inflation_factor? correlation? expected_events expected_events_null "
            "expected_duration? expected_duration_null? expected_subjects? expected_subjects_null?",
        ),
        **_COURSE,
        **_SPENDING_CURVE,
    },
}
