"""Seeded random plans and data sets, over every statistic, weight and kind of bound."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import gsbridge as gb

Keys = dict[str, Any]
END = 5.0
_OPERATIONS = ("monitor",) * 5 + ("boundaries",) * 2 + ("design",) * 2 + ("estimate",)
_STATISTICS = ("logrank", "weighted", "hazard_difference", "logrank", "weighted", "rmst", "windows")


@dataclass(frozen=True)
class Case:
    operation: str
    plan: gb.Plan
    arguments: Keys

    def run(self, engine: str) -> Any:
        return getattr(gb, self.operation)(self.plan, **self.arguments, engine=engine)


class _Draw:
    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng([2026, seed])

    def pick(self, *options: Any) -> Any:
        return options[self.rng.integers(len(options))]

    def between(self, low: float, high: float) -> float:
        return round(float(self.rng.uniform(low, high)), 3)

    def chance(self, probability: float) -> bool:
        return bool(self.rng.random() < probability)

    def maybe(self, probability: float, value: Any) -> Any:
        return value if self.chance(probability) else None

    def shares(self, count: int, first: float = 0.0) -> list[float]:
        """Increasing values from above `first` to 1."""
        steps = np.cumsum(self.rng.uniform(0.3, 1, count))
        return [round(first + (1 - first) * value, 3) for value in (steps / steps[-1]).tolist()]


def random_case(seed: int) -> Case:
    draw = _Draw(seed)
    operation, kind = _OPERATIONS[seed % len(_OPERATIONS)], _STATISTICS[seed % len(_STATISTICS)]
    correlated = kind in ("rmst", "windows")
    count = draw.pick(2, 3) if correlated else draw.pick(1, 2, 3, 3, 4, 5)
    keys: Keys = {
        "time_unit": "years",
        "benefit": draw.pick("lower_hazard", "lower_hazard", "higher_hazard"),
        "allocation": draw.pick(1, 1, 2, 0.5),
    }
    sign = 1 if keys["benefit"] == "lower_hazard" else -1
    keys["statistic"] = _statistic(draw, kind, sign)
    keys |= _rules(draw, count)
    keys["inference"] = {"level": draw.pick(0.9, 0.95), "binding_futility": draw.chance(0.8)}
    if operation == "boundaries":
        return _boundaries(draw, keys, count, correlated)
    times = [END * share for share in draw.shares(count, 0.3)]
    keys["looks"] = {"times": times, "future": draw.pick("keep", "proportional")}
    keys["scenarios"] = {"design": _scenario(draw, sign, plain=operation != "design")}
    if operation == "design":
        return Case(operation, gb.Plan(**_leave_open(draw, keys, times)), {})
    return _with_data(draw, operation, keys, times, sign)


def _statistic(draw: _Draw, kind: str, sign: int) -> Keys:
    if kind == "hazard_difference":
        margin = draw.pick(None, ("non_inferiority", 0.1), ("superiority_by_margin", 0.01))
        return {"name": kind} | ({"hypothesis": margin[0], "margin": margin[1]} if margin else {})
    if kind == "rmst":
        return {"name": kind, "tau": draw.between(0.5, 1.3)}
    if kind == "windows":
        return {
            "name": "windowed_rmst",
            "tau": draw.pick(0.5, 1),
            "spacing": draw.pick(None, 0.4, 1),
        }
    statistic = {
        "name": "logrank",
        "null_hazard_ratio": draw.maybe(0.25, 1.2**sign),
        "convention": draw.maybe(0.2, "pwrgsd"),
    }
    if kind == "logrank":
        return statistic | {"information": draw.maybe(0.3, "variance")}
    harrington = {
        "name": "fleming_harrington",
        "rho": draw.pick(0, 0.5, 1),
        "gamma": draw.pick(0, 1),
    }
    weight = draw.pick(
        *("gehan", "tarone_ware", "peto_peto", harrington, harrington | {"plateau": 1.5}),
        {"name": "ramp", "plateau": draw.between(0.5, 3)},
        {"name": "piecewise", "at": [0, 0.5, 2], "value": [0.2, 1, 0.7]},
    )
    return statistic | {"weight": weight}


def _spending(draw: _Draw, count: int) -> Any:
    return draw.pick(
        *("obrien_fleming", "obrien_fleming", "pocock", "obrien_fleming_xmt"),
        {"name": "power", "rho": draw.between(0.7, 3)},
        {"name": "hwang_shih_decani", "gamma": draw.between(-5, 2)},
        {"name": "custom", "cumulative": draw.shares(count)},
        {"name": "custom", "cumulative": [0.1, 0.5, 1], "at": [0.4, 0.7, 1]},
    )


def _rules(draw: _Draw, count: int) -> Keys:
    two_sided = draw.chance(0.2)
    efficacy: Keys = {"alpha_two_sided" if two_sided else "alpha": draw.pick(0.01, 0.025, 0.05)}
    if draw.chance(0.25):
        efficacy["bounds"] = draw.pick(
            *("obrien_fleming_classical", "pocock_classical", "haybittle_peto", "curtailment"),
            {"name": "wang_tsiatis", "delta": 0.25},
            [3.2] * (count - 1) + [2.1],
        )
    else:
        efficacy |= {"spending": _spending(draw, count), "cap": draw.maybe(0.1, 3.5)}
    skips = draw.pick([1], "interim") if count > 1 else None
    rules = {"efficacy": efficacy | {"skip": draw.maybe(0.15, skips)}}
    if not two_sided and draw.chance(0.5):
        rules["futility"] = {
            "beta": draw.pick(0.1, 0.2),
            "binding": draw.chance(0.4),
            "skip": draw.maybe(0.15, skips),
            "shape": draw.pick("weight", "constant"),
        } | draw.pick(
            *[{"spending": _spending(draw, count)}] * 3,
            {"spending": _spending(draw, count), "drift": "design"},
            {"bounds": draw.pick("curtailment", [0.0] * count)},
        )
    if not two_sided and draw.chance(0.25):
        spending = draw.pick("jennison_turnbull", "pocock", "obrien_fleming_xmt")
        rules["safety"] = {"alpha": 0.1, "spending": spending, "rule": draw.maybe(0.3, "xmt")}
    return rules


def _scenario(draw: _Draw, sign: int, plain: bool) -> Keys:
    ratio, hazard = draw.between(0.55, 0.75) ** sign, draw.between(0.2, 0.6)
    shape = draw.pick({}, {}, {"decay": 0.4}, {"relative_rate": {"at": [0, 1], "value": [1, 3]}})
    scenario = {
        "accrual": {"duration": draw.between(1.5, 3), **shape},
        "subjects": draw.pick(200, 300, 450),
        "control_hazard": draw.pick(hazard, hazard, {"at": [0, 1], "value": [hazard, 0.3]}),
        "hazard_ratio": draw.pick(ratio, ratio, {"at": [0, 0.2], "value": [ratio**0.3, ratio]}),
        "dropout_hazard": draw.maybe(0.6, 0.05),
    }
    if plain:
        return scenario
    strata = [{"share": 0.4, "hazard_multiplier": 1.6}, {"share": 0.6, "hazard_multiplier": 0.8}]
    crossover = draw.maybe(0.3, {"to_control": 0.08, "to_treatment": 0.04})
    return scenario | {
        "crossover": crossover,
        "gradual": bool(crossover) and draw.chance(0.4),
        "switch": draw.maybe(0.1, {"treatment": {"switch_hazard": 0.05, "event_hazard": 0.5}}),
        "cure_fraction": draw.maybe(0.15, 0.2),
        "strata": draw.maybe(0.2, strata),
    }


def _leave_open(draw: _Draw, keys: Keys, times: list[float]) -> Keys:
    scenario = keys["scenarios"]["design"]
    unknown = draw.pick("power", "subjects", "subjects", "accrual", "study", "events")
    scenario["power"] = 0.8
    if unknown in ("subjects", "accrual"):
        scenario["subjects"] = None
    if unknown == "accrual":
        scenario["accrual"] = {"rate": 600}
    if unknown == "events":
        keys["looks"] = {"events": [round(scenario["subjects"] * time / 11) for time in times]}
    elif unknown == "study" or draw.chance(0.3):
        keys["looks"] = {"fractions": [round(time / END, 6) for time in times]}
        scenario |= {"subjects": 900} if unknown == "study" else {"study_duration": END}
    if gb.Plan(**keys).scenarios["design"].method == "schoenfeld":
        scenario["method"] = draw.pick("schoenfeld", "lachin_foulkes", "direct")
    return keys


def _boundaries(draw: _Draw, keys: Keys, count: int, correlated: bool) -> Case:
    information = 80 * np.array(draw.shares(count))
    held = draw.pick(*range(1, count + 1))
    arguments = {"information": information} | draw.pick(
        {"drift": draw.between(-1, 4)},
        {"power": 0.85},
        {"z": draw.rng.normal(1.2, 1.1, held).round(3)},
    )
    if "futility" in keys and (keys["futility"].get("drift") or keys["futility"].get("bounds")):
        effect = -0.3 if keys["benefit"] == "lower_hazard" else 0.3
        name = keys["statistic"]["name"]
        effects = {"logrank": float(np.exp(effect)), "hazard_difference": effect}
        keys["futility"]["effect"] = effects.get(name, -effect)
    if keys["statistic"].get("weight"):
        arguments["moment"] = information**0.8 * 2.5
    if correlated:
        markov = np.sqrt(
            np.minimum.outer(information, information) / np.maximum.outer(information, information)
        )
        arguments["correlation"] = 0.85 * markov + 0.15 * np.eye(count)
    if draw.chance(0.5):  # the trial goes on after these looks, or overruns
        planned = draw.pick({}, {"fractions": draw.shares(count)})
        keys["looks"] = {"max_information": draw.pick(79, 90, 120), **planned}
        keys["looks"]["max_moment"] = 100 if "moment" in arguments else None
        arguments["final"] = draw.pick(None, None, True)
    if draw.chance(0.25):
        arguments["spending_time"] = np.array(draw.shares(count)) * draw.pick(1, 0.8)
    return Case("boundaries", gb.Plan(**keys), arguments)


def _with_data(draw: _Draw, operation: str, keys: Keys, times: list[float], sign: int) -> Case:
    rng, size = draw.rng, keys["scenarios"]["design"]["subjects"]
    treated = rng.random(size) < keys["allocation"] / (1 + keys["allocation"])
    hazard = 0.35 * np.where(treated, draw.between(0.6, 1.15) ** sign, 1)
    failure, dropout = rng.exponential(1 / hazard), np.minimum(rng.exponential(15, size), 8)
    entry, time = rng.uniform(0, 2, size), np.minimum(failure, dropout)
    entry[0] = 0
    decimals = draw.pick(1, 2, 12)  # from heavy ties to none
    entry, time = entry.round(decimals), time.round(decimals)
    rows = pd.DataFrame(
        {"entry": entry, "exit": entry + time, "event": failure <= dropout}
        | {"arm": np.where(treated, "new", "old"), "site": rng.integers(3, size=size)}
    )
    if draw.chance(0.3):
        for name in ("entry", "exit"):
            rows[name] = pd.Timestamp("2020-01-01") + pd.to_timedelta(
                (rows[name] * 365).round(), "D"
            )
    keys["data"] = {name: name for name in ("entry", "exit", "event")} | {
        "arm": {"column": "arm", "treatment": "new", "control": "old"},
        "strata": draw.maybe(0.4 * (keys["statistic"]["name"] == "logrank"), ["site"]),
    }
    held = times[: draw.pick(*range(1, len(times) + 1))]
    arguments: Keys = {"cutoffs": [round(time + draw.between(-0.1, 0.1), 2) for time in held]}
    if draw.chance(0.35):
        keys["looks"] = {"events": [round(size * time / 11) for time in times]}
        arguments = {
            "at_events": [count + draw.pick(-3, 0, 2) for count in keys["looks"]["events"]]
        }
        del arguments["at_events"][len(held) :]
    elif draw.chance(0.3):
        keys["looks"] |= draw.pick({"spend_by": "calendar"}, {"past_bounds": "recomputed"})
    if operation == "monitor":
        arguments["final"] = draw.chance(0.15)
    return Case(operation, gb.Plan(**keys), {"data": rows, **arguments})
