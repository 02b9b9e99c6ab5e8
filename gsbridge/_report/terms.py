"""What a plan's arms, test, hypothesis and bounds are called."""

from __future__ import annotations

from dataclasses import dataclass

from gsbridge._plan.plan import Plan
from gsbridge._plan.statistics import LABELS
from gsbridge._report import formats
from gsbridge._results.analysis import Monitoring
from gsbridge._results.base import Result

BOUNDS = ("efficacy", "futility", "safety")
WHOLES = {
    "information": "the full information",
    "calendar": "the planned time",
    "events": "the planned events",
}
ASSUMPTIONS = {
    "design": "As designed",
    "observed": "As observed so far",
    "null": "Null hypothesis",
    "custom": "Chosen in the plan",
}


@dataclass(frozen=True)
class Terms:
    plan: Plan
    whole: str = WHOLES["information"]  # what `fraction` is a share of

    @classmethod
    def of(cls, result: Result) -> Terms:
        plan = result.plan or Plan()
        if isinstance(result, Monitoring) and result.max_information is None:
            return cls(plan, WHOLES[plan.looks.spend_by])
        return cls(plan)

    def arm(self, role: str, *, with_code: bool = False) -> str:
        """The label of "treatment" or "control"; a bare code would mean nothing to a reader."""
        name = str(getattr(self.plan.data, role)) if self.plan.data else role
        if name.lower() in ("true", "false") or not any(map(str.isalpha, name)):
            return f"{role} (coded {name})" if with_code else role
        return name

    @property
    def treatment(self) -> str:
        return self.arm("treatment")

    @property
    def control(self) -> str:
        return self.arm("control")

    @property
    def test(self) -> str:
        statistic = self.plan.statistic
        stratified = "stratified " if self.plan.data and self.plan.data.strata else ""
        return stratified + ("weighted " if statistic.weight else "") + LABELS[statistic.name][0]

    @property
    def effect(self) -> str:
        statistic = self.plan.statistic
        return ("weighted average " if statistic.weight else "") + LABELS[statistic.name][1]

    @property
    def is_ratio(self) -> bool:
        return self.plan.statistic.name == "logrank"

    @property
    def effect_unit(self) -> str:
        """Empty for a ratio, and in a plan without a time unit."""
        unit = self.plan.time_unit
        if self.is_ratio or not unit:
            return ""
        return f"per {unit[:-1]}" if self.plan.statistic.name == "hazard_difference" else unit

    @property
    def contrast(self) -> str:
        """How the estimate compares the arms, with its unit."""
        if self.is_ratio:
            return f"{self.treatment} over {self.control}"
        difference, unit = f"{self.treatment} minus {self.control}", self.effect_unit
        if not unit:
            return difference
        return f"{difference}, {unit}" if unit.startswith("per ") else f"{difference}, in {unit}"

    @property
    def two_sided(self) -> bool:
        return bool(self.plan.efficacy and self.plan.efficacy.two_sided)

    @property
    def sided(self) -> str:
        return "two-sided" if self.two_sided else "one-sided"

    @property
    def binding(self) -> bool:
        return bool(self.plan.futility and self.plan.futility.binding)

    @property
    def level(self) -> str:
        return formats.level(self.plan.inference.level)

    @property
    def repeated_level(self) -> str:
        """Repeated intervals mirror the efficacy bounds, so alpha sets their level."""
        error = self.plan.efficacy.error if self.plan.efficacy else None
        return formats.level(1 - 2 * error) if error else ""

    @property
    def hypothesis(self) -> str:
        excess = self.plan.sign * (self.plan.statistic.null_value - self.is_ratio)
        if excess == 0:
            return "superiority"
        return "non-inferiority" if excess > 0 else "superiority by a margin"

    @property
    def aim(self) -> str:
        return "a difference in either direction" if self.two_sided else self.hypothesis

    @property
    def margin(self) -> str:
        """The null value in words; blank for plain superiority."""
        null = formats.plain(self.plan.statistic.null_value)
        return "" if self.hypothesis == "superiority" else f"a {self.effect} of {null}"

    @property
    def claim(self) -> str:
        """What crossing the efficacy bound shows."""
        verb = "non-inferior" if self.hypothesis == "non-inferiority" else "superior"
        claim = f"{self.treatment} is {verb} to {self.control}"
        if not self.margin:
            return claim
        link = "within" if self.hypothesis == "non-inferiority" else "by more than"
        return f"{claim}, {link} the margin ({self.margin})"

    @property
    def positive_z(self) -> str:
        """What z above 0 says. Against a margin, it need not say that treatment is ahead."""
        return f"favours {self.treatment}" + (" relative to the margin" if self.margin else "")

    def bound(self, name: str) -> str:
        return "lower" if name == "safety" and self.two_sided else name

    def outcome(self, name: str) -> str:
        """A way for the trial to end, as a heading."""
        return formats.capital(self.decision(name, final=True) if name != "futility" else name)

    def decision(self, decision: str, *, final: bool = False) -> str:
        if decision == "safety" and self.two_sided:
            return "favours control"
        if decision == "futility" and final:
            return "not rejected"
        if not final and (decision == "safety" or (decision == "futility" and not self.binding)):
            return f"{decision} (advice)"
        return decision.replace("_", " ")

    def timed(self, name: str) -> str:
        return f"{name} ({self.plan.time_unit})" if self.plan.time_unit else name

    def duration(self, value: float | None) -> str:
        number = formats.plain(float(formats.amount(value) or "nan"))
        return f"{number} {self.plan.time_unit or ''}".strip() if number else ""
