"""The report of simulate."""

from __future__ import annotations

from typing import Any

from gsbridge import _types
from gsbridge._report import formats as f
from gsbridge._report.content.methods import methods_section, plan_summary
from gsbridge._report.content.provenance import in_words
from gsbridge._report.content.scenario import scenario_facts
from gsbridge._report.document import (
    Column,
    Document,
    Facts,
    KeyNumber,
    Paragraph,
    Section,
    Statement,
    Table,
)
from gsbridge._report.terms import Terms
from gsbridge._results.simulation import Simulation
from gsbridge._types import Fields

Arguments = dict[str, Any]
# With fixed bounds: each column's heading, and the trials that it counts at a look.
_TALLIES = {
    "efficacy": {
        "efficacy_futility_ignored": ("Futility ignored", "the first efficacy crossing is here"),
        "efficacy_first": ("First of either", "nothing was crossed before"),
    },
    "futility": {
        "futility_marginal": ("Marginal", "z is at or below the bound, whatever came before"),
        "futility_after_efficacy_removed": (
            "No efficacy before",
            "the same, unless efficacy came first",
        ),
        "futility_first": ("First of either", "nothing was crossed before"),
    },
}
_SE_NOTE = "SE is the Monte Carlo standard error."


def describe_simulation(result: Simulation) -> Document:
    terms, fields, arguments = Terms.of(result), result._fields, result.audit["arguments"]
    summary, table = fields["summary"], fields["table"]
    overall = [
        _outcomes(terms, "How the trials end", summary, "power"),
        _sizes(terms, summary),
    ]
    by_look = [
        _outcomes(terms, "Chance of ending at each look", table, "efficacy"),
        *_tallies(terms, table),
        _course(terms, table),
    ]
    sections = [
        Section("Overall", overall),
        Section("Look by look", by_look),
        Section("Plan", [_setting(arguments), _scenario(terms, arguments), plan_summary(result)]),
        methods_section(result, _method(arguments)),
    ]
    running = "look_times" in arguments
    what = f.counted(arguments["trials"], "continuation" if running else "trial")
    return Document(
        terms.plan.title or "Group-sequential trial",
        f"Simulation report: {what}; seed {arguments['seed']}",
        _headline(terms, fields, arguments),
        sections,
        _key_numbers(terms, summary, arguments),
        lead_plot="stopping",
    )


def _headline(terms: Terms, fields: Fields, arguments: Arguments) -> Statement:
    """Not called power, since under a null scenario it is the type I error."""
    scenario, summary = arguments["scenario"], fields["summary"]
    under = f'the scenario "{scenario}"' if isinstance(scenario, str) else "the scenario given"
    runs = "continuations" if "look_times" in arguments else "trials"
    text = f"Under {under}, {f.percent(fields['power'])} of simulated {runs} show efficacy."
    detail = "That is the power, or the type I error if the scenario is the null hypothesis."
    if terms.two_sided:
        either = f.percent(fields["power"] + summary["safety"][0])
        detail = (
            f"That is the power. {either} are significant in either direction, which is the type I "
            "error if the scenario is the null hypothesis."
        )
    if "look_times" in arguments:
        detail = (
            f"That is the chance of success given the data to look {len(arguments['look_times'])}."
        )
    if len(summary["statistic"]) > 1:
        detail += f" The headline figures are for the first statistic, {summary['statistic'][0]}."
    return Statement(text, detail=detail)


def _key_numbers(terms: Terms, summary: _types.Table, arguments: Arguments) -> list[KeyNumber]:
    power, se = summary["power"][0], summary["power_se"][0]
    exact = f"{f.probability(power)} (Monte Carlo SE {f.probability(se)})"
    name = "Conditional power" if "look_times" in arguments else "Power"
    means = {
        "Mean duration": terms.duration(summary["duration"][0]),
        "Mean subjects": f.mean_count(summary["subjects"][0]),
        "Mean events": f.mean_count(summary["events"][0]),
    }
    return [
        KeyNumber(name, f.percent(power), exact, f"Monte Carlo SE {f.percent(se)}"),
        *(KeyNumber(label, text, text, "when the trial ends") for label, text in means.items()),
    ]


def _table(
    title: str, table: _types.Table, columns: list[Column], note: str, *, brief: bool = True
) -> Table:
    """Rows are named by look, and by statistic where several are compared."""
    keys = [Column("Look", table["look"], f.count)] if "look" in table else []
    if len(set(table["statistic"])) > 1:
        keys.insert(0, Column("Statistic", table["statistic"]))
    return Table(title, [*keys, *columns], note=note, keys=len(keys), brief=brief)


def _chance(table: _types.Table, name: str, group: str) -> list[Column]:
    return [
        Column("Chance", table[name], f.probability, group),
        Column("SE", table[f"{name}_se"], f.probability, group),
    ]


def _outcomes(terms: Terms, title: str, table: _types.Table, efficacy: str) -> Table:
    columns = _chance(table, efficacy, "Efficacy")
    for name in ("futility", "safety", "not_rejected"):
        if table[name].any():
            columns += _chance(table, name, terms.outcome(name))
    note = " At the last look, futility means that the null hypothesis is not rejected."
    return _table(title, table, columns, _SE_NOTE + (note if table["futility"].any() else ""))


def _sizes(terms: Terms, summary: _types.Table) -> Table:
    groups = {"duration": terms.timed("Duration"), "subjects": "Subjects", "events": "Events"}
    columns = [
        Column(
            header, summary[name + suffix], f.time if name == "duration" else f.decimals(2), group
        )
        for name, group in groups.items()
        for header, suffix in (("Mean", ""), ("SE", "_se"))
    ]
    several = len(summary["statistic"]) > 1
    return _table("Size when the trial ends", summary, columns, _SE_NOTE, brief=several)


def _tallies(terms: Terms, table: _types.Table) -> list[Table]:
    if "efficacy_first" not in table or terms.plan.futility is None:
        return []
    return [
        _table(
            f"Crossings of the fixed {bound} bound",
            table,
            [
                column
                for name, (group, _) in kinds.items()
                for column in _chance(table, name, group)
            ],
            " ".join(f"{group}: {meaning}." for group, meaning in kinds.values()),
        )
        for bound, kinds in _TALLIES.items()
    ]


def _course(terms: Terms, table: _types.Table) -> Table:
    """Every statistic sees the same trials, so the first one's rows serve for all."""
    first = table["statistic"] == table["statistic"][0]
    rows = {name: values[first] for name, values in table.items()}
    events = {"events": "Total", "events_treatment": "Treatment", "events_control": "Control"}
    columns = [
        Column(terms.timed("Time"), rows["time"], f.time),
        Column("Subjects", rows["subjects"], f.mean_count),
        *(Column(header, rows[name], f.decimals(2), "Events") for name, header in events.items()),
    ]
    note = "Means over all trials, as if none had stopped."
    return _table("Mean course of the trials", rows, columns, note)


def _setting(arguments: Arguments) -> Facts:
    items = [
        ("Trials", f"{arguments['trials']:,}"),
        ("Seed", str(arguments["seed"])),
        ("Subjects in each trial", f.count(arguments["subjects"])),
        ("Scenario", in_words(arguments["scenario"])),
        ("Statistics compared", f.listing(arguments.get("statistics", ()))),
    ]
    return Facts("What was simulated", items)


def _scenario(terms: Terms, arguments: Arguments) -> Facts | None:
    name = arguments["scenario"]
    fitted = name == "observed" and "look_times" in arguments
    scenario = terms.plan.scenarios.get(name) if isinstance(name, str) and not fitted else None
    return scenario_facts(terms, scenario, "The scenario in the plan") if scenario else None


def _method(arguments: Arguments) -> Paragraph:
    sentences = ["Each trial is generated subject by subject, from the seed and its own number."]
    if "look_times" in arguments:
        sentences = [
            "Each run keeps the data so far, draws the remaining follow-up of those at risk and "
            "enrols the subjects still to come. Earlier crossings are disregarded."
        ]
    if arguments["bounds"] == "fixed":
        sentences.append("Its z values are compared with bounds that stay fixed.")
    else:
        sentences.append("Its bounds are solved look by look, at its own information.")
    if arguments["follow_advice"]:
        sentences.append("Any crossing ends the trial.")
    else:
        sentences.append("A non-binding futility or safety crossing does not end the trial.")
    if arguments["end_values"] == "own":
        sentences.append("The full information is that of its own last look.")
    return Paragraph(" ".join(sentences), "Simulation")
