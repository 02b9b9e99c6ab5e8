"""Results of estimate, boundaries, monitor and design."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from gsbridge._results.base import Frame, Result, Value, frame
from gsbridge._types import Fields, Floats, Ints

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Inference:
    """Stage-wise inference, as if the trial stopped at `look`. Effects are on the natural scale.

    `estimate` is median-unbiased, and `p_value` is one-sided unless the plan is two-sided.
    `stopped` is false while the trial goes on. `zero_level` is the confidence level at which a
    limit would touch the null value.
    """

    look: int
    stopped: bool
    p_value: float
    estimate: float
    lower: float
    upper: float
    level: float
    midpoint: float
    zero_level: float
    likelihood_ratio_p: float | None = None


@dataclass(frozen=True)
class Interval:
    """An estimate with its confidence limits."""

    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True, eq=False, repr=False)
class Outlook:
    """What the rest of the trial may bring.

    Attributes
    ----------
    table : pandas.DataFrame
        Conditional power under each assumed effect: at the last look alone
        (``conditional_power``), and through every look to come (``through_looks``).
    curve : pandas.DataFrame
        The same over a range of effects.
    predictive_power : float
    subjects : float or None
        Sample size re-estimated from the hazards seen so far.
    end_variance, end_moment, end_events, duration : float or None
        Izmirlian's projection for a weighted log-rank.
    """

    _fields: Fields

    table = Frame()
    curve = Frame()
    predictive_power = Value[float]()
    subjects = Value[float | None]()
    end_variance = Value[float | None]()
    end_moment = Value[float | None]()
    end_events = Value[float | None]()
    duration = Value[float | None]()

    def __repr__(self) -> str:
        return f"{self.table.to_string(index=False)}\npredictive power {self.predictive_power:.4f}"


class _HasEstimates(Result):
    subjects = Value[Ints]("table")
    events = Value[Ints]("table")
    estimate = Value[Floats]("table")
    se = Value[Floats]("table")
    z = Value[Floats]("table")
    information = Value[Floats]("table")
    correlation = Value[Floats | None]()
    arms = Frame()


class _HasBounds(Result):
    information = Value[Floats]("table")
    fraction = Value[Floats]("table")
    efficacy = Value[Floats]("table")
    futility = Value[Floats]("table")
    safety = Value[Floats]("table")
    alpha_spent = Value[Floats]("table")
    beta_spent = Value[Floats]("table")
    drift = Value[float | None]()


class _HasConclusions(_HasBounds):
    effects = Frame()
    projected = Frame()

    @property
    def inference(self) -> Inference | None:
        fields = self._fields.get("inference")
        return Inference(**fields) if fields else None

    @property
    def outlook(self) -> Outlook | None:
        fields = self._fields.get("outlook")
        return Outlook(fields) if fields else None


class Estimates(_HasEstimates):
    """The statistic at each look.

    Attributes
    ----------
    z, estimate, se, information, subjects, events : numpy.ndarray
        Columns of `table`. Positive z favours treatment. A log-rank's `se` is on the log scale.
    arms : pandas.DataFrame
        Subjects, events, exposure and hazards by arm.
    correlation : numpy.ndarray or None
        Between looks; None where increments are independent.
    """


class Boundaries(_HasConclusions):
    """The bounds at each look; an absent bound is infinite.

    Attributes
    ----------
    efficacy, futility, safety, information, fraction, alpha_spent, beta_spent : numpy.ndarray
        Columns of `table`.
    drift, power : float or None
        The mean of z at full information, and the chance of an efficacy crossing under it.
    decision, inference, effects, outlook, projected
        As in `Monitoring`, when z values were given.
    """

    decision = Value[str | None]()
    power = Value[float | None]()


class Monitoring(_HasEstimates, _HasConclusions):
    """The looks held so far, and what follows from them.

    Attributes
    ----------
    decision : str
        continue, efficacy, futility, safety or not_rejected.
    table : pandas.DataFrame
        The columns of `Estimates` and `Boundaries`, each look's decision and repeated inference.
    inference : Inference or None
    effects : pandas.DataFrame
        Every estimate of the effect at the deciding look, each labelled with its method.
    cox : Interval or None
        The Cox hazard ratio at that look, for the unweighted log-rank.
    outlook : Outlook or None
        None once a look is final.
    projected, planned : pandas.DataFrame
        The looks to come, and the looks as planned.
    arms, curves : pandas.DataFrame
        Descriptives by arm at each look, and Kaplan-Meier curves at the latest.
    """

    decision = Value[str]()
    max_information = Value[float | None]()
    planned = Frame()
    curves = Frame()

    @property
    def cox(self) -> Interval | None:
        effects = self._fields.get("effects")
        if not effects or "cox" not in effects["method"]:
            return None
        row = list(effects["method"]).index("cox")
        return Interval(*(float(effects[name][row]) for name in ("estimate", "lower", "upper")))

    @property
    def spending(self) -> pd.DataFrame:
        """Error spent at each look held or to come: amount, cumulative, and both in percent."""
        parts = [self._fields[name] for name in ("table", "projected") if name in self._fields]
        held = len(parts[0]["look"])
        table = {
            name: np.concatenate([part[name] for part in parts])
            for name in ("look", "fraction", "spending_time")
        }
        table["projected"] = np.arange(len(table["look"])) >= held
        plan = self.plan
        rules = (plan.efficacy, plan.futility, plan.safety) if plan else (None, None, None)
        names = {"alpha": "efficacy", "beta": "futility", "safety": "safety"}
        for (error, bound), rule in zip(names.items(), rules, strict=True):
            if rule and rule.error:
                spent = np.concatenate([part[f"{error}_spent"] for part in parts])
                step, total = np.diff(spent, prepend=0), rule.error * (1 + rule.two_sided)
                table |= {
                    f"{error}_stage": step,
                    f"{error}_spent": spent,
                    f"{error}_nominal": np.concatenate([part[f"{bound}_p"] for part in parts]),
                    f"{error}_stage_percent": 100 * step / total,
                    f"{error}_spent_percent": 100 * spent / total,
                }
        return frame(table)


class Design(_HasBounds):
    """A trial's size, timing, bounds and operating characteristics.

    Attributes
    ----------
    power, events, subjects, accrual_duration, study_duration : float or None
        Unrounded. Those that need a time scale are None for a design in events alone.
    method, solved_for : str
        The formula used, and what was left open.
    rounded : pandas.DataFrame
        The whole-number design; `rounded_subjects` is its size and `rounded_power` its power.
    effect : float
        The effect that the test estimates at the end, on the natural scale.
    drift, futility_drift, inflation_factor : float or None
    expected_duration, expected_subjects, expected_events : float or None
        Averages over the stopping look; each has a ``_null`` form.
    correlation : numpy.ndarray or None
    """

    power = Value[float]()
    events = Value[float]()
    subjects = Value[float | None]()
    accrual_duration = Value[float | None]()
    study_duration = Value[float | None]()
    method = Value[str]()
    solved_for = Value[str]()
    effect = Value[float]()
    futility_drift = Value[float | None]()
    inflation_factor = Value[float | None]()
    expected_duration = Value[float | None]()
    expected_duration_null = Value[float | None]()
    expected_subjects = Value[float | None]()
    expected_subjects_null = Value[float | None]()
    expected_events = Value[float]()
    expected_events_null = Value[float]()
    rounded = Frame()
    rounded_subjects = Value[float | None]()
    rounded_power = Value[float]()
    correlation = Value[Floats | None]()
