"""Bounds and inference, checked against scipy's integration, simulation and identities."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import gsbridge as gb
from gsbridge.errors import DataError, PlanError

OBF = {"alpha": 0.025, "spending": "obrien_fleming"}
INFORMATION = np.array([12.0, 31, 47, 80])
MARKOV = np.sqrt(
    np.minimum.outer(INFORMATION, INFORMATION) / np.maximum.outer(INFORMATION, INFORMATION)
)


def second_look_exit(first_bound, second_bound, rho):
    def density(z):
        return stats.norm.pdf(z) * stats.norm.sf((second_bound - rho * z) / math.sqrt(1 - rho**2))

    return integrate.quad(density, -12, first_bound, epsabs=0, epsrel=1e-12)[0]


@pytest.mark.parametrize(
    ("spending", "spent_at_40_percent"),
    [
        ("obrien_fleming", 2 * stats.norm.sf(stats.norm.isf(0.0125) / 0.4**0.5)),
        ("obrien_fleming_xmt", stats.norm.sf(stats.norm.isf(0.025) / 0.4**0.5)),
        ("pocock", 0.025 * math.log(1 + (math.e - 1) * 0.4)),
        ({"name": "power", "rho": 2}, 0.025 * 0.16),
        ({"name": "hwang_shih_decani", "gamma": 0}, 0.01),
        ({"name": "jennison_turnbull", "first": 0.003}, 0.003),
        ({"name": "custom", "cumulative": [0.005, 0.025]}, 0.005),
        ({"name": "custom", "cumulative": [0.2, 1], "at": [0.8, 1]}, 0.0025),
    ],
)
def test_two_looks_spend_the_curve(spending, spent_at_40_percent, engine):
    plan = gb.Plan(efficacy={"alpha": 0.025, "spending": spending})
    first, second = gb.boundaries(plan, [40, 100], engine=engine).efficacy
    assert stats.norm.sf(first) == pytest.approx(spent_at_40_percent, rel=1e-9)
    # R's grid is right to about 1e-8 in probability.
    error = 1e-12 if engine == "native" else 1e-7
    left = 0.025 - spent_at_40_percent
    assert second_look_exit(first, second, 0.4**0.5) == pytest.approx(left, abs=error)


@pytest.mark.parametrize(
    "tables",
    [
        {"efficacy": OBF, "safety": {"spending": "jennison_turnbull"}},
        {"efficacy": {"alpha_two_sided": 0.1, "spending": "pocock", "skip": [2]}},
        {"efficacy": OBF, "futility": {"beta": 0.2, "binding": True, "skip": [1]}},
    ],
)
def test_genz_integration_matches_the_recursion(tables):
    plan = gb.Plan(**tables)
    exact = gb.boundaries(plan, INFORMATION, z=[0.5, 1.9], drift=2.5)
    general = gb.boundaries(plan, INFORMATION, z=[0.5, 1.9], drift=2.5, correlation=MARKOV)
    for column in ("efficacy", "futility", "safety", "efficacy_probability", "repeated_p"):
        # 2^14 Sobol points are good to 2e-5 up to five looks.
        np.testing.assert_allclose(general.table[column], exact.table[column], atol=2e-5)
    assert general.inference.lower == pytest.approx(exact.inference.lower, rel=2e-5)


@pytest.mark.parametrize(
    "tables",
    [
        {"efficacy": OBF | {"skip": [1, 3]}},
        {"efficacy": {"alpha_two_sided": 0.3, "spending": "pocock"}},
        {"efficacy": OBF | {"skip": "interim"}, "futility": {"beta": 0.1}},
        {"efficacy": OBF, "futility": {"bounds": [-1, 0, 0.5]}, "safety": {"alpha": 0.3}},
    ],
)
@pytest.mark.parametrize("drift", [0.0, 2.0, -1.0, [0.0, 0.2, 1.5, 3.0]])
def test_exit_probabilities_match_simulated_paths(tables, drift):
    table = gb.boundaries(gb.Plan(**tables), INFORMATION, drift=drift).table
    paths = 200_000
    z = np.random.default_rng(1).multivariate_normal(table["mean"], MARKOV, paths)
    going = np.ones(paths, dtype=bool)
    for row, look in table.iterrows():
        for bound, side in (("efficacy", 1), ("safety", -1), ("futility", -1)):
            crossed = going & (side * z[:, row] >= side * look[bound])
            # Four standard errors of a proportion, at its largest.
            assert crossed.mean() == pytest.approx(look[f"{bound}_probability"], abs=2 / paths**0.5)
            going &= ~crossed


@pytest.mark.parametrize(
    "efficacy",
    [
        {"alpha": 0.025, "bounds": {"name": "wang_tsiatis", "delta": 0.25}},
        {"alpha": 0.025, "bounds": "haybittle_peto"},
        {"alpha": 0.025, "bounds": "pocock_classical", "skip": [2]},
        OBF | {"cap": 3},
    ],
)
def test_binding_designs_spend_exactly_alpha(efficacy):
    plan = gb.Plan(efficacy=efficacy, futility={"beta": 0.1, "binding": True})
    assert gb.boundaries(plan, INFORMATION, drift=0).power == pytest.approx(0.025, abs=1e-11)
    assert gb.boundaries(plan, INFORMATION).power == pytest.approx(0.9, abs=1e-9)


def test_classical_bounds_off_schedule_keep_the_interim_ones():
    plan = gb.Plan(
        looks={"fractions": [0.25, 0.5, 1], "max_information": 100},
        efficacy={"alpha": 0.025, "bounds": "obrien_fleming_classical"},
    )
    planned, actual = gb.boundaries(plan, [25, 50, 100]), gb.boundaries(plan, [31, 70, 110])
    assert planned.efficacy * np.sqrt(planned.fraction) == pytest.approx([planned.efficacy[2]] * 3)
    assert actual.efficacy[:2].tolist() == planned.efficacy[:2].tolist()
    assert actual.alpha_spent[-1] == pytest.approx(0.025)


@pytest.mark.parametrize("binding", [True, False])
def test_the_adjusted_p_is_alpha_exactly_on_the_last_bound(binding):
    plan = gb.Plan(efficacy=OBF, futility={"beta": 0.2, "binding": binding})
    bound = gb.boundaries(plan, INFORMATION).efficacy[-1]
    result = gb.boundaries(plan, INFORMATION, z=[1, 1.5, 1.8, bound])
    assert result.inference.p_value == pytest.approx(0.025, abs=1e-10)
    assert result.inference.upper == pytest.approx(1, abs=1e-9)


def test_the_repeated_p_is_alpha_exactly_on_a_bound():
    plan = gb.Plan(efficacy={"alpha_two_sided": 0.05, "spending": "pocock"})
    z = gb.boundaries(plan, INFORMATION).efficacy * [1, -1, 1, -1]
    assert gb.boundaries(plan, INFORMATION, z=z).table.repeated_p.tolist() == pytest.approx(
        [0.05] * 4
    )


@pytest.mark.parametrize("z", [-60, -9, 12, 60])
def test_inference_stays_finite_far_from_the_bounds(z):
    plan = gb.Plan(efficacy=OBF, futility={"beta": 0.1, "binding": True})
    result = gb.boundaries(plan, INFORMATION, z=[1, 1.5, 1.8, z])
    assert (
        0 < result.inference.lower < result.inference.estimate < result.inference.upper < math.inf
    )
    assert np.isfinite(result.effects.estimate).all()


def test_two_pairs_of_very_close_looks_act_as_two_looks():
    plan = gb.Plan(efficacy=OBF)
    close = gb.boundaries(plan, [0.3, 0.3000001, 0.7, 0.7000001, 1]).efficacy
    assert close[-1] == pytest.approx(gb.boundaries(plan, [0.3, 0.7, 1]).efficacy[-1], abs=1e-6)


def test_a_repeated_look_in_a_correlation_is_noted():
    matrix = [[1, 1, 0.5], [1, 1, 0.5], [0.5, 0.5, 1]]
    result = gb.boundaries(
        gb.Plan(efficacy=OBF), [1, 1, 4], correlation=matrix, spending_time=[0.3, 0.6, 1]
    )
    assert stats.norm.sf(result.efficacy[1]) == pytest.approx(result.alpha_spent[1], rel=1e-3)
    assert any("singular" in note for note in result.notes)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"information": [30, 20]}, "falls from look 1"),
        ({"information": [30, 30]}, "does not grow"),
        ({"information": [0, 1]}, "must be positive"),
        ({"information": [1, math.nan]}, "must be positive"),
        ({"information": []}, "at least one"),
        ({"information": [1, 2], "z": [1, 2, 3]}, "3 values for 2 looks"),
        ({"information": [1, 2], "spending_time": [0.6, 0.5]}, "must not fall"),
        ({"information": [1, 2], "spending_time": [1, 1]}, "is final"),
        ({"information": [1, 2], "correlation": [[1, 2], [2, 1]]}, "semi-definite"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(DataError, match=message):
        gb.boundaries(gb.Plan(efficacy=OBF), **arguments)


def test_interim_bounds_that_leave_no_alpha_are_refused():
    plan = gb.Plan(efficacy={"alpha": 0.025, "bounds": {"name": "haybittle_peto", "z": 2}})
    with pytest.raises(PlanError, match="already spend"):
        gb.boundaries(plan, INFORMATION)
