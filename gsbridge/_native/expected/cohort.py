"""A scenario on the calendar: integrals over time on study, up to each look."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from gsbridge._native.expected.accrual import Enrolment
from gsbridge._native.expected.quadrature import Panels
from gsbridge._native.expected.survival import Curves, arm_curves, mixed_curves, study_edges
from gsbridge._plan.scenario import Scenario
from gsbridge._types import Floats

_MOST_CELLS = 30_000  # looks times panels that are integrated at once

# Given panels and the share entered [look, node], some integrals [quantity, look].
Integrals = Callable[[Panels, Floats], Sequence[Floats]]


class Cohort:
    """One subject's worth of a trial. Pairs hold treatment, then control."""

    def __init__(self, scenario: Scenario, allocation: float, horizon: float) -> None:
        self.scenario, self.horizon = scenario, horizon
        self.enrolment = Enrolment(scenario.accrual)
        self.arms = (scenario.treatment, scenario.control)
        self.shares = (allocation / (1 + allocation), 1 / (1 + allocation))

    def mixed(self, time: Floats) -> list[Curves]:
        return [
            mixed_curves(self.scenario, arm, time, self.horizon).scaled(share)
            for arm, share in zip(self.arms, self.shares, strict=True)
        ]

    def by_stratum(self, index: int, time: Floats) -> list[Curves]:
        stratum = self.scenario.strata[index]
        return [
            arm_curves(self.scenario, arm, time, self.horizon, stratum.multiplier).scaled(
                share * stratum.share
            )
            for arm, share in zip(self.arms, self.shares, strict=True)
        ]

    def integrate(
        self,
        integrals: Integrals,
        times: Floats,
        edges: Floats | None = None,
        calendar_edges: Floats | None = None,
        parts: int = 1,
    ) -> Floats:
        """Apply `integrals` at the looks, on panels split at every knot of either time scale."""
        if edges is None:
            edges = study_edges(self.scenario, float(times.max()))
        if calendar_edges is None:
            calendar_edges = self.enrolment.edges()
        size = len(times)
        while size > 1 and size * parts * (len(edges) + size * len(calendar_edges)) > _MOST_CELLS:
            size = (size + 1) // 2
        blocks = []
        for first in range(0, len(times), size):
            looks = times[first : first + size, None]
            panels = Panels.through(np.append(edges, looks - calendar_edges), float(looks.max()))
            if parts > 1:
                panels = panels.split(parts)
            blocks.append(np.array(integrals(panels, self.enrolment.share(looks - panels.nodes))))
        return np.concatenate(blocks, axis=1)

    def totals(self, times: Floats) -> tuple[Floats, Floats]:
        """Events and exposure, each as [arm, look]."""

        def integrals(panels: Panels, entered: Floats) -> list[Floats]:
            arms = self.mixed(panels.nodes)
            integrands = [arm.failing for arm in arms] + [arm.at_risk for arm in arms]
            return [entered @ (panels.weights * integrand) for integrand in integrands]

        sums = self.integrate(integrals, times) if times.max() > 0 else np.zeros((4, len(times)))
        return sums[:2], sums[2:]
