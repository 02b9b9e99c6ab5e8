"""The [data] table: which columns hold what."""

from __future__ import annotations

from dataclasses import dataclass

from gsbridge._plan.section import Section


@dataclass(frozen=True)
class DataTable:
    arm: str
    treatment: str
    control: str
    id: str | None = None
    entry: str | None = None
    exit: str | None = None
    time: str | None = None
    event: str | None = None
    censored: str | None = None
    strata: tuple[str, ...] = ()


def parse_data(plan: Section) -> DataTable | None:
    if "data" not in plan:
        return None
    columns = ("id", "entry", "exit", "time", "event", "censored")
    table = plan.section("data", (*columns, "strata", "arm"))
    arm = table.section("arm", ("column", "treatment", "control"))
    return DataTable(
        arm["column"],
        str(arm["treatment"]),
        str(arm["control"]),
        *(table.text(key) for key in columns),
        strata=tuple(table.table.get("strata", ())),
    )
