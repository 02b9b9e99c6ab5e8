"""What the plan expects of the looks: the maximum information, spending time, the last look."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gsbridge._native.looks import REACHED, Sequence, planned_sequence
from gsbridge._native.scales import to_theta
from gsbridge._plan.plan import Plan
from gsbridge._types import Floats
from gsbridge.errors import PlanError

if TYPE_CHECKING:
    from gsbridge._native.design import Sized
    from gsbridge._native.snapshot import Snapshot

# What may be known of a planned look besides its information.
DESCRIBED = ("time", "events", "subjects")


@dataclass(frozen=True)
class Look:
    """A look that is held. One known only by its z has no time or events."""

    number: int
    information: float
    z: float
    time: float | None = None
    events: float | None = None
    moment: float | None = None
    spending_time: float | None = None  # if it is not to be read off the plan's scale
    ends: tuple[float, float] | None = None  # V_end and M_end, if they are not the plan's
    multipliers: tuple[float, float] | None = None  # fitted hazards, if `Schedule.projects`


class Schedule:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan

    @cached_property
    def sized(self) -> Sized | None:
        """The design, if the plan has one."""
        if self.plan.design_scenario is None:
            return None
        from gsbridge._native.design import size

        return size(self.plan)

    @cached_property
    def design_theta(self) -> float | None:
        return float(to_theta(self.plan, self.sized.effect)) if self.sized else None

    @cached_property
    def maximum(self) -> float | None:
        looks = self.plan.looks
        if looks.max_information or looks.projected_maximum:
            return looks.max_information
        if looks.events and self.plan.statistic.information == "events":
            return looks.events[-1] * self.plan.information_per_event
        return float(self.sized.information[-1]) if self.sized else None

    @cached_property
    def max_moment(self) -> float | None:
        return self.moment_at(self.maximum)

    def moment_at(self, maximum: float | None) -> float | None:
        """A weighted log-rank's moment at the end of a trial with this much information."""
        if self.plan.looks.max_moment or not self.plan.statistic.weight:
            return self.plan.looks.max_moment
        if maximum is None or self.sized is None or self.sized.moment is None:
            return None
        return maximum * float(self.sized.moment[-1] / self.sized.information[-1])

    @cached_property
    def planned(self) -> dict[str, Floats]:
        """The planned looks. `fraction` and `moment` are shares of the last look's."""
        looks, sized = self.plan.looks, self.sized
        scale = np.array(looks.planned or (1.0,))
        columns = {"fraction": scale / scale[-1]}
        if sized:
            known = {"time": sized.time, "events": sized.events, "subjects": sized.subjects}
            columns |= {name: value for name, value in known.items() if value is not None}
            columns["fraction"] = sized.information / sized.information[-1]
        columns["moment"] = columns["fraction"]
        if sized and sized.moment is not None:
            columns["moment"] = sized.moment / sized.moment[-1]
        if looks.times or looks.events:
            columns["time" if looks.times else "events"] = scale
        return columns

    @cached_property
    def projects(self) -> bool:
        """Whether looks to come get their information from the hazards seen so far."""
        scenario, plan = self.plan.design_scenario, self.plan
        timed = scenario is not None and scenario.timed and plan.looks.times is not None
        return timed and plan.statistic.independent_increments

    def ends(self, look: Look) -> tuple[float | None, float | None]:
        """The maximum information and moment that hold at this look."""
        return look.ends or (self.maximum, self.max_moment)

    def with_data(self, look: Look, snapshot: Snapshot) -> Look:
        """The look with what the plan has it learn from the subject rows."""
        if not (self.projects or self.plan.looks.projected_maximum):
            return look
        from gsbridge._native.projection import fitted_multipliers, project_end

        if self.projects and self.sized:
            rows = (snapshot.time, snapshot.event, snapshot.treated)
            look = replace(look, multipliers=fitted_multipliers(self.sized.scenario, *rows))
        if self.plan.looks.projected_maximum:
            end = project_end(self.plan, snapshot, self.sized)
            look = replace(look, ends=(end["end_variance"], end["end_moment"]))
        return look

    def as_planned(self) -> Sequence | None:
        """The planned looks, if their information is known."""
        if self.maximum is None:
            return None
        planned, sized = self.planned, self.sized
        sequence = planned_sequence(
            self.plan,
            planned["fraction"] * self.maximum,
            time=planned.get("time"),
            events=planned.get("events"),
            moment=None if self.max_moment is None else planned["moment"] * self.max_moment,
            correlation=sized.correlation if sized else None,
            effect=sized.effect if sized else None,
        )
        if self.plan.statistic.weight and sequence.moment is None:
            return None if self.plan.futility and self.plan.futility.drift == "design" else sequence
        return sequence

    def check_maximum(self) -> None:
        """Refuse a plan whose rules need a maximum information that it does not give."""
        plan = self.plan
        rules = [rule for rule in (plan.efficacy, plan.safety) if rule]
        needed = (
            plan.looks.spend_by == "information"
            or plan.futility is not None
            or any(rule.kind == "curtailment" for rule in rules)
        )
        if needed and not plan.looks.projected_maximum:
            self.required_maximum()

    def required_maximum(self) -> float:
        plan = self.plan
        if self.maximum is not None:
            return self.maximum
        keys = "looks.max_information"
        if plan.statistic.information == "events":
            keys += ", looks.events"
        design = plan.scenarios.get("design")
        scenario = f"{design.lacks} to scenarios.design" if design else "a [scenarios.design] table"
        raise PlanError(f"the plan does not fix the maximum information; add {keys} or {scenario}")

    def spending_time(self, look: Look) -> float:
        if look.spending_time is not None:
            return look.spending_time
        if self.plan.looks.spend_by == "information" or look.time is None:
            return min(look.information / (self.ends(look)[0] or look.information), 1.0)
        name, value = ("time", look.time)
        if self.plan.looks.spend_by == "events":
            name, value = ("events", look.events or 0.0)
        if name not in self.planned:
            raise PlanError(
                f'looks.spend_by = "{self.plan.looks.spend_by}" needs the end of the trial on that '
                f"scale; add looks.{'times' if name == 'time' else name} or a design scenario"
            )
        # A look on the first day spends next to nothing, but its time must not be 0.
        return min(max(value / float(self.planned[name][-1]), 1e-9), 1.0)

    def is_last(self, look: Look) -> bool:
        looks = self.plan.looks
        reached = look.time if looks.times else look.events if looks.events else None
        if reached is not None and reached >= REACHED * looks.planned[-1]:
            return True
        return self.spending_time(look) >= REACHED
