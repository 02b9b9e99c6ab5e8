"""Who is still at risk, and who fails, by time on study: with dropout, cure and switching."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from gsbridge._native.expected.quadrature import (
    ORDER,
    PANEL_REACH,
    SINGULAR_SHARE,
    Panels,
    doubling,
    unit_rule,
)
from gsbridge._native.expected.steps import cumulative, piece_of, values
from gsbridge._plan.scenario import Arm, Scenario, Switch
from gsbridge._plan.tables import Piecewise
from gsbridge._types import Floats, Ints

# After this many mean waiting times, a share below 1e-17 is left.
_EXHAUSTED = 40.0
_BLOCK = 400_000  # nodes of the gradual form's inner integral that are held at once


@dataclass(frozen=True, eq=False)
class Curves:
    """Per subject entered, at some times on study."""

    at_risk: Floats  # the chance of neither an event nor dropout so far
    failing: Floats  # the density of observed events

    def scaled(self, share: float) -> Curves:
        return Curves(share * self.at_risk, share * self.failing)


def _rates(arm: Arm) -> Iterator[Piecewise]:
    yield from (arm.hazard, arm.dropout)
    for switch in arm.switches:
        yield from (switch.rate, switch.hazard)


def knots(*arms: Arm) -> list[float]:
    """The times on study at which some rate changes, from 0."""
    return sorted({start for arm in arms for steps in _rates(arm) for start in steps.at})


def fastest_rate(scenario: Scenario, time: Floats) -> Floats:
    """A bound on the rate at which any group of subjects dwindles."""
    multiplier = max(stratum.multiplier for stratum in scenario.strata)
    fastest = np.zeros(len(time))
    for arm in (scenario.treatment, scenario.control):
        rate = multiplier * values(arm.hazard, time) + values(arm.dropout, time)
        for switch in arm.switches:
            rate += values(switch.rate, time) + multiplier * values(switch.hazard, time)
        fastest = np.maximum(fastest, rate)
    return fastest


def last_event_time(scenario: Scenario) -> float:
    """The time on study after which no events are expected, to machine precision."""
    multiplier = min(stratum.multiplier for stratum in scenario.strata)
    arms, rates = (scenario.treatment, scenario.control), [math.inf]
    for arm in arms:
        for hazard in (arm.hazard, *(switch.hazard for switch in arm.switches)):
            if hazard.value[-1] > 0:
                rates.append(multiplier * hazard.value[-1] + arm.dropout.value[-1])
        rates += [switch.rate.value[-1] for switch in arm.switches if switch.rate.value[-1] > 0]
    return knots(*arms)[-1] + _EXHAUSTED / min(rates)


def study_edges(
    scenario: Scenario, end: float, *, steepness: float = 1.0, fractional: bool = False
) -> Floats:
    """Panel edges below `end`, for functions of the curves raised to powers up to `steepness`.

    `fractional` allows for a fractional power of the share who have failed.
    """
    arms = (scenario.treatment, scenario.control)
    starts = np.array([start for start in knots(*arms) if start < end], dtype=float)
    lengths = np.append(starts[1:], end) - starts
    pace = fastest_rate(scenario, starts) * (steepness / PANEL_REACH)
    # Each term is one over the distance from a piece's start to a singularity before it.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        nearness = [
            values(switch.rate, starts) * values(switch.hazard, starts) / values(arm.hazard, starts)
            for arm in arms
            for switch in arm.switches
        ]
        if fractional:
            so_far = np.minimum(*(cumulative(arm.hazard, starts) for arm in arms))
            nearness.append(pace * PANEL_REACH / steepness / so_far)
    for term in nearness:
        pace = np.fmax(pace, np.minimum(term, 1 / (SINGULAR_SHARE * lengths)))
    wide = pace * lengths > 1
    inner = zip(starts[wide].tolist(), pace[wide].tolist(), lengths[wide].tolist(), strict=True)
    return np.concatenate([starts, *(at + doubling(1 / rate, span) for at, rate, span in inner)])


def arm_curves(
    scenario: Scenario, arm: Arm, time: Floats, horizon: float, multiplier: float
) -> Curves:
    """One arm in one stratum. `horizon` is the time at which the gradual form is complete."""
    survival = _unswitched(arm, multiplier, time)
    density = multiplier * values(arm.hazard, time) * survival
    for switch in arm.switches:
        if scenario.gradual:
            switched = _gradually_switched(scenario, arm, switch, multiplier, time, horizon)
        else:
            switched = _switched(arm, switch, multiplier, time)
        survival, density = survival + switched.at_risk, density + switched.failing
    if arm.cure:
        survival, density = arm.cure + (1 - arm.cure) * survival, (1 - arm.cure) * density
    if max(arm.dropout.value) == 0:
        return Curves(survival, density)
    staying = np.exp(-cumulative(arm.dropout, time))
    return Curves(survival * staying, density * staying)


def mixed_curves(scenario: Scenario, arm: Arm, time: Floats, horizon: float) -> Curves:
    """One arm, all strata together."""
    at_risk, failing = np.zeros(len(time)), np.zeros(len(time))
    for stratum in scenario.strata:
        curves = arm_curves(scenario, arm, time, horizon, stratum.multiplier)
        at_risk += stratum.share * curves.at_risk
        failing += stratum.share * curves.failing
    return Curves(at_risk, failing)


def _unswitched(arm: Arm, multiplier: float, time: Floats) -> Floats:
    """The chance of neither an event nor a switch so far."""
    leaving = multiplier * cumulative(arm.hazard, time)
    for switch in arm.switches:
        leaving = leaving + cumulative(switch.rate, time)
    return np.exp(-leaving)


def _switched(arm: Arm, switch: Switch, multiplier: float, time: Floats) -> Curves:
    """Those who made this switch: they flow in and fail at rates that are constant by piece."""
    starts = np.array(knots(arm), dtype=float)
    inflow = values(switch.rate, starts) * _unswitched(arm, multiplier, starts)
    after = multiplier * values(switch.hazard, starts)
    before = multiplier * values(arm.hazard, starts)
    for other in arm.switches:
        before += values(other.rate, starts)
    slower, gap = np.minimum(before, after), np.abs(before - after)

    def gained(piece: Ints, elapsed: Floats) -> Floats:
        rate, slow, apart = inflow[piece], slower[piece], gap[piece]
        return np.asarray(rate * elapsed * np.exp(-slow * elapsed) * exprel(-apart * elapsed))

    lengths, held = np.diff(starts), [0.0]
    kept = np.exp(-after[:-1] * lengths)
    for share, gain in zip(kept, gained(np.arange(len(lengths)), lengths), strict=True):
        held.append(held[-1] * share + gain)
    piece = piece_of(starts, time)
    elapsed = time - starts[piece]
    alive = np.array(held)[piece] * np.exp(-after[piece] * elapsed) + gained(piece, elapsed)
    return Curves(alive, after[piece] * alive)


def _gradually_switched(
    scenario: Scenario, arm: Arm, switch: Switch, multiplier: float, time: Floats, horizon: float
) -> Curves:
    """As `_switched`, but a later switch keeps more of the old hazard."""
    end = float(time.max())
    panels = Panels.through(np.append(study_edges(scenario, end, steepness=2), horizon), end)
    # Each value costs an integral, so many values are interpolated from a few.
    at = time if len(time) <= 2 * len(panels.nodes) else panels.nodes
    mass = _over_switch_times(scenario, arm, switch, multiplier, at, horizon)
    old, new = mass if at is time else np.maximum(panels.interpolate(mass, time), 0.0)
    failing = values(arm.hazard, time) * old + values(switch.hazard, time) * new
    return Curves(old + new, multiplier * failing)


def _over_switch_times(
    scenario: Scenario, arm: Arm, switch: Switch, multiplier: float, time: Floats, horizon: float
) -> Floats:
    """Survivors of a gradual switch, in two rows: weighted by their old hazard, and by the new."""
    end = float(time.max())
    edges = np.append(study_edges(scenario, end), horizon)
    # Under a high hazard most survivors switched just now, so panels also shrink towards `time`.
    rate = float(fastest_rate(scenario, edges).max())
    recent = np.append(0.0, doubling(PANEL_REACH / rate, end) if rate else ())
    whole = float(cumulative(switch.rate, horizon)) or math.inf
    old, new = arm.hazard.scaled(multiplier), switch.hazard.scaled(multiplier)
    nodes, weights, _ = unit_rule(ORDER)
    survivors = np.zeros((2, len(time)))
    size = max(1, _BLOCK // (ORDER * (len(edges) + len(recent))))
    for first in range(0, len(time), size):
        now = time[first : first + size, None]
        cuts = np.sort(np.hstack([np.minimum(edges, now), np.maximum(now - recent, 0.0)]))
        widths = np.diff(cuts)
        flow = widths * values(switch.rate, cuts[:, :-1])
        row, panel = np.nonzero(flow)
        when = cuts[row, panel, None] + widths[row, panel, None] * nodes
        kept = np.minimum(cumulative(switch.rate, when) / whole, 1.0)
        since = kept * (cumulative(old, now)[row] - cumulative(old, when))
        since += (1 - kept) * (cumulative(new, now)[row] - cumulative(new, when))
        mass = flow[row, panel, None] * _unswitched(arm, multiplier, when) * np.exp(-since)
        for side, share in enumerate((kept, 1 - kept)):
            survivors[side, first : first + size] = np.bincount(
                row, (share * mass) @ weights, len(now)
            )
    return survivors
