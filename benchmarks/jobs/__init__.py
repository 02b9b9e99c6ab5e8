"""The jobs. Each module gives its contests, at full size or quick.

Every worker imports all of these, so pandas and scipy are imported only where they are used.
"""

from collections.abc import Callable, Iterator

from harness.contest import Contest

from jobs import (
    bounds,
    command,
    conditional,
    design,
    logrank,
    scaling,
    simulation,
    weighted,
    windows,
)

JOBS: dict[str, Callable[[bool], Iterator[Contest]]] = {
    "bounds": bounds.contests,
    "design": design.contests,
    "logrank": logrank.contests,
    "simulation": simulation.contests,
    "cores": simulation.on_two_cores,
    "conditional": conditional.contests,
    "weighted": weighted.contests,
    "windows": windows.contests,
    "command": command.contests,
    "scaling": scaling.contests,
}
