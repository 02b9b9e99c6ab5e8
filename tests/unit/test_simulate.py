"""`simulate` and `simulate_trial` as users call them."""

import numpy as np
import pytest

import gsbridge as gb
from gsbridge._api.simulation.scenarios import as_table
from gsbridge._api.simulation.tally import Mean, _crossings
from gsbridge.errors import DataError, GsbridgeWarning, PlanError

ARM = {"column": "group", "treatment": "New", "control": "Old"}
DATA = {"entry": "entry", "time": "time", "event": "event", "arm": ARM}
DESIGN = {"accrual": {"duration": 2}, "power": 0.8, "control_hazard": 0.5, "hazard_ratio": 0.6}
SIZED = {**DESIGN, "accrual": {"duration": 2, "subjects": 120}}
PLAN = gb.Plan(
    data=DATA,
    looks={"times": [1.5, 2.5, 3.5]},
    efficacy={"alpha": 0.025},
    scenarios={"design": DESIGN, "null": {"hazard_ratio": 1}},
)
BY_EVENTS = PLAN.replace(looks={"events": [40, 80]}, scenarios={"design": SIZED})
RAMP = {"name": "logrank", "weight": {"name": "ramp", "plateau": 1}}


def noted(result, words):
    return any(words in note for note in result.notes)


def test_a_variation_has_the_designs_size_and_the_null_keeps_alpha():
    result = gb.simulate(PLAN, "null", trials=8000, seed=1)
    assert result.table["subjects"].iloc[-1] == gb.design(PLAN).rounded_subjects
    assert result.power == pytest.approx(0.025, abs=3.5 * result.power_se)


def test_tables_are_the_averages_of_the_kept_rows(engine):
    plan = BY_EVENTS.replace(futility={"beta": 0.3})
    result = gb.simulate(
        plan, trials=300 if engine == "native" else 40, seed=1, keep_trials=True, engine=engine
    )
    rows, summary = result.trials, result.summary.iloc[0]
    assert rows["trial"].tolist() == list(range(1, len(rows) + 1))
    assert result.power == (rows["decision"] == "efficacy").mean()
    assert summary["duration"] == pytest.approx(rows["duration"].mean())
    assert summary["events_se"] == pytest.approx(rows["events"].sem())
    assert result.table["futility"][0] == (rows.eval("look == 1 and decision == 'futility'")).mean()
    assert rows["z_2"].isna().tolist() == (rows["look"] == 1).tolist()


def test_a_drawn_seed_is_recorded_and_the_record_reads_back(tmp_path):
    first = gb.simulate(BY_EVENTS, {"hazard_ratio": np.float64(0.8)}, trials=20, keep_trials=True)
    arguments = first.audit["arguments"]
    again = gb.simulate(
        BY_EVENTS, arguments["scenario"], trials=20, seed=arguments["seed"], keep_trials=True
    )
    first.to_json(tmp_path / "result.json")
    assert gb.read_result(tmp_path / "result.json").trials.equals(again.trials)


def test_fractions_become_the_designs_events_or_times():
    design = {**DESIGN, "study_duration": 4}
    plan = PLAN.replace(looks={"fractions": [0.5, 1]}, scenarios={"design": design})
    table = gb.simulate(plan, trials=5, seed=1).table
    assert table["events"].tolist() == gb.design(plan).rounded["events"].tolist()
    plan = plan.replace(statistic=RAMP)
    table = gb.simulate(plan, trials=5, seed=1).table
    assert table["time"].tolist() == gb.design(plan).table["time"].tolist()


def test_each_statistic_sees_the_same_trials_under_its_own_plan():
    plan = PLAN.replace(scenarios={"design": SIZED}, futility={"beta": 0.2})
    statistics = {"plain": "logrank", "late": RAMP, "rates": {"name": "hazard_difference"}}
    together = gb.simulate(plan, trials=200, seed=1, statistics=statistics).summary
    assert together["statistic"].tolist() == list(statistics)
    for row, table in enumerate(statistics.values()):
        alone = gb.simulate(plan.replace(statistic=table), trials=200, seed=1).summary
        assert alone.iloc[0, 1:].tolist() == together.iloc[row, 1:].tolist()


def test_a_scenario_survives_being_written_as_a_table():
    keys = {
        "crossover": {"to_control": 0.1, "to_treatment": 0.2},
        "switch": {"control": {"switch_hazard": 0.3, "event_hazard": 1}},
        "accrual": {"duration": 2, "subjects": 100, "decay": 0.5, "initial_share": 0.1},
        "strata": [{"share": 0.25, "hazard_multiplier": 2}, {"share": 0.75}],
        "cure_fraction": 0.1,
        "dropout_hazard": 0.05,
        "gradual": True,
    }
    scenario = PLAN.replace(scenarios={"design": DESIGN | keys}).scenarios["design"]
    table = as_table(scenario) | {"power": 0.8}
    assert PLAN.replace(scenarios={"design": table}).scenarios["design"] == scenario


@pytest.mark.parametrize("bounds", ["updated", "fixed"])
def test_without_a_design_the_simulated_scenario_gives_the_maximum(bounds):
    null = {**SIZED, "hazard_ratio": 1}
    options = {"trials": 100, "seed": 1, "bounds": bounds}
    result = gb.simulate(PLAN.replace(scenarios={"null": null}), "null", **options)
    assert noted(result, "no maximum information")
    assert result.table.equals(
        gb.simulate(PLAN.replace(scenarios={"design": null}), **options).table
    )


def test_irregular_trials_are_counted():
    plan = BY_EVENTS.replace(looks={"events": [40, 98]})
    result = gb.simulate(
        plan, {"dropout_hazard": 0.07}, trials=200, seed=1, bounds="fixed", keep_trials=True
    )
    short = int((result.trials["events_2"] < 98).sum())
    assert short > 0
    assert noted(result, f"{short} of 200 trials never reach")
    plan = PLAN.replace(looks={"times": [0.2, 3]})
    result = gb.simulate(plan, trials=200, seed=1, keep_trials=True)
    assert noted(result, f"{result.trials['z_1'].isna().sum()} of 200 trials had a look whose z")


def test_crossing_tallies_count_what_they_are_named_for():
    counts = _crossings(np.array([[1, 2], [2, 1], [2, 2], [0, 1], [1, 1]]))
    assert {name: count.total.tolist() for name, count in counts.items()} == {
        "efficacy_futility_ignored": [2, 2],
        "futility_marginal": [2, 2],
        "futility_after_efficacy_removed": [2, 1],
        "efficacy_first": [2, 1],
        "futility_first": [2, 0],
    }


def test_a_constant_has_no_monte_carlo_error():
    mean = Mean.of(np.full(7, 4.1)) + Mean.of(np.full(3, 4.1))
    assert mean.columns("x") == {"x": 4.1, "x_se": 0}


@pytest.mark.filterwarnings("ignore::gsbridge.errors.GsbridgeWarning")
@pytest.mark.parametrize(
    "keys",
    [
        {"data": {"entry": "in", "exit": "out", "censored": "lost", "arm": ARM}, "start": 100},
        {"data": {**DATA, "time_unit": "days", "event_value": "dead", "id": "subject"}},
        {"data": {**DATA, "censored_value": 0, "strata": ["site", "sex"]}, "start": "2020-03-01"},
        {"data": {"layout": "adtte", "arm": ARM, "population": "ITTFL"}, "start": "2020-03-01"},
        {"data": {"layout": "adtte", "arm": ARM, "paramcd": "OS", "date_format": "number"}},
    ],
)
def test_exported_rows_are_read_by_the_plan(keys, tmp_path):
    strata = [{"share": 0.5, "hazard_multiplier": 2}, {"share": 0.5}]
    plan = PLAN.replace(**keys, time_unit="years", scenarios={"design": SIZED | {"strata": strata}})
    row = gb.simulate(plan, trials=3, seed=4, keep_trials=True, bounds="fixed").trials.iloc[2]
    gb.simulate_trial(plan, seed=4, trial=3).to_csv(tmp_path / "trial.csv", index=False)
    z = gb.monitor(plan, tmp_path / "trial.csv").z
    assert len(z) > 1
    assert z == pytest.approx([row[f"z_{look + 1}"] for look in range(len(z))], abs=1e-8)


def test_dated_rows_without_a_start_come_with_a_warning():
    plan = PLAN.replace(data={"layout": "adtte", "arm": ARM}, time_unit="years")
    with pytest.warns(GsbridgeWarning, match="no start"):
        gb.simulate_trial(plan, seed=1)


@pytest.mark.parametrize("scenario", ["design", "observed"])
def test_a_running_trial_agrees_with_its_outlook(scenario):
    plan = PLAN.replace(
        scenarios={
            "design": {**SIZED, "hazard_ratio": 0.8, "accrual": {"duration": 2, "subjects": 1000}}
        }
    )
    data = gb.simulate_trial(plan, seed=2)
    look = gb.monitor(plan, data, cutoffs=[1.5])
    result = gb.simulate(plan, scenario, data=data, previous=look, trials=2000, seed=1)
    outlook = look.outlook.table.set_index("assumption")
    assert result.table["look"].tolist() == [2, 3]
    assert noted(result, "re-estimated")
    # The outlook is a normal approximation at the projected, not the simulated, information.
    assert result.power == pytest.approx(outlook["through_looks"][scenario], abs=0.06)


def test_a_running_trial_without_a_design_stays_at_those_enrolled(engine):
    data = gb.simulate_trial(BY_EVENTS, seed=2)
    plan = BY_EVENTS.replace(scenarios=None)
    result = gb.simulate(
        plan, "observed", data=data, at_events=[40], trials=20, seed=1, engine=engine
    )
    enrolled = gb.estimate(plan, data, at_events=[40]).subjects[0]
    assert result.table[["subjects", "events"]].values.tolist() == [[enrolled, 80]]
    assert noted(result, "those enrolled")


def test_a_finished_trial_is_refused():
    with pytest.raises(DataError, match="no looks to come"):
        gb.simulate(BY_EVENTS, data=gb.simulate_trial(BY_EVENTS, seed=1))


def test_fallback_starts_again_in_r(live_r, monkeypatch):
    from gsbridge._native import simulate as operation

    monkeypatch.setattr(operation, "screen", None)
    with pytest.warns(GsbridgeWarning, match="R is used") as caught:
        result = gb.simulate(BY_EVENTS, trials=30, seed=1, engine="fallback")
    assert len(caught) == 1
    assert result.audit["engine"] == "r"
    assert result.table.equals(gb.simulate(BY_EVENTS, trials=30, seed=1, engine="r").table)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"trials": 0}, "trials must be a whole number"),
        ({"trials": float("nan")}, "trials must be"),
        ({"seed": -1}, "seed must be"),
        ({"seed": True}, "seed must be"),
        ({"jobs": 0}, "or -1 for every core"),
        ({"subjects": 100.5}, "subjects must be"),
        ({"bounds": "planned"}, 'bounds must be "updated" or "fixed"'),
        ({"bounds": "fixed", "end_values": "own"}, "updated bounds"),
        ({"scenario": "nul"}, "it has: design"),
        ({"scenario": "observed"}, "needs data="),
        ({"scenario": {"hazard": 1}}, "hazard"),
        ({"scenario": {"cure_fraction": 0.5}}, "under the simulated scenario"),
        ({"statistics": []}, "statistics must list"),
        ({"statistics": RAMP}, "statistics must list"),
        ({"statistics": [RAMP, RAMP]}, "twice"),
        ({"statistics": [{"name": "rmst"}]}, "statistics, rmst: .*tau"),
        ({"trials": 10**8, "keep_trials": True}, "keep fewer"),
        ({"cutoffs": [1]}, "give its subject rows"),
    ],
)
def test_bad_arguments_are_named(options, words):
    with pytest.raises((PlanError, DataError), match=words):
        gb.simulate(BY_EVENTS, **options)


def test_a_scenario_needs_a_time_scale():
    with pytest.raises(PlanError, match="control_hazard"):
        gb.simulate(BY_EVENTS.replace(scenarios={"design": {"hazard_ratio": 0.7}}))


def test_the_progress_bar_is_for_terminals(capsys):
    gb.simulate(BY_EVENTS, trials=10, seed=1)
    assert capsys.readouterr() == ("", "")
    gb.simulate(BY_EVENTS, trials=10, seed=1, progress=True)
    assert "trials" in capsys.readouterr().err


def test_fixed_bounds_need_a_maximum_that_fits_the_design():
    def fixed(maximum):
        looks = {"times": [1.5, 2.5, 3.5], "max_information": maximum}
        plan = PLAN.replace(looks=looks, scenarios={"design": SIZED})
        return gb.simulate(plan, trials=5, seed=1, bounds="fixed")

    assert noted(fixed(100), "differ from the design's")
    with pytest.raises(PlanError, match="at look 2"):
        fixed(10)
