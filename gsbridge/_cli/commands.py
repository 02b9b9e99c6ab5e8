"""Every command but simulate. Each imports what it alone needs, to keep start-up short."""

from __future__ import annotations

import os
from argparse import Namespace
from typing import Any

import gsbridge as gb
from gsbridge import _files
from gsbridge._cli.analysis import conclude, outputs_of
from gsbridge._cli.terminal import Status, complain, say
from gsbridge._report import as_text
from gsbridge.errors import PlanError
from gsbridge.results import Design, Monitoring


def design(arguments: Namespace) -> Status:
    outputs = outputs_of(arguments)
    outputs.check()
    plan = gb.read_plan(arguments.plan)

    def run(engine: str | None) -> Design:
        return gb.design(plan, engine=engine)

    return conclude(run(arguments.engine), run, outputs, arguments.cross_check)


def monitor(arguments: Namespace) -> Status:
    outputs = outputs_of(arguments)
    outputs.check(saves_look=True)
    plan = gb.read_plan(arguments.plan)
    data = gb.read_data(arguments.data, plan)

    def run(engine: str | None) -> Monitoring:
        return gb.monitor(plan, data, **_looks(arguments), engine=engine)

    return conclude(run(arguments.engine), run, outputs, arguments.cross_check)


def export_r(arguments: Namespace) -> Status:
    script = gb.export_r(
        gb.read_plan(arguments.plan),
        arguments.output,
        data=arguments.data,
        overwrite=arguments.overwrite,
        **_looks(arguments),
    )
    complain(f"wrote {script}; run it with Rscript")
    return Status.DONE


def _looks(arguments: Namespace) -> dict[str, Any]:
    names = ("cutoffs", "at_events", "previous", "final", "amend")
    return {name: getattr(arguments, name) for name in names}


def check(arguments: Namespace) -> Status:
    from gsbridge._readers.check import check_data

    found = check_data(gb.read_plan(arguments.plan), arguments.data, pooled=arguments.pooled)
    say(found.text)
    return Status.DONE if found.passed else Status.BAD_INPUT


def init(arguments: Namespace) -> Status:
    from gsbridge._readers.starter import starter_plan

    path = _files.as_path(arguments.output, PlanError)
    _files.check_writable(path, overwrite=arguments.overwrite)
    if os.path.lexists(path) and not arguments.overwrite:
        raise PlanError(f"{path}: exists; choose another name with --output, or pass --overwrite")
    _files.write_atomic(path, starter_plan(arguments.data), overwrite=arguments.overwrite)
    complain(f"wrote {path}; read it through, and edit it to match the protocol")
    return Status.DONE


def validate(arguments: Namespace) -> Status:
    outputs = outputs_of(arguments)
    outputs.check()
    if arguments.record:
        from gsbridge._validation.qualify import record

        record()
    qualification = gb.validate(require_r=arguments.require_r)
    say(as_text(qualification))
    outputs.save(qualification)
    return Status.DONE if qualification.passed else Status.CHECK_FAILED
