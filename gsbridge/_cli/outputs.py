"""The files that a command writes: checked before it computes, and written after."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import gsbridge as gb
from gsbridge import _files, _report
from gsbridge._cli.terminal import complain
from gsbridge._results.base import Result
from gsbridge.errors import PlanError
from gsbridge.results import Agreement


@dataclass(frozen=True)
class Outputs:
    paths: dict[str, str | None]  # by flag; None where it is not given
    inputs: tuple[str | None, ...]
    overwrite: bool

    def check(self, *, saves_look: bool = False) -> None:
        """With `saves_look`, --json may name a look's record: a rerun of that look replaces it."""
        flags: dict[str, str] = {}
        inputs = [_files.as_path(path, PlanError) for path in self.inputs if path]
        for flag, path in self.paths.items():
            if path is None:
                continue
            record = saves_look and flag == "--json"
            _files.check_writable(path, inputs=inputs, overwrite=self.overwrite, record=record)
            target = os.path.normcase(os.path.realpath(_files.as_path(path, PlanError)))
            if flags.setdefault(target, flag) != flag:
                raise PlanError(
                    f"{path}: is given to both {flags[target]} and {flag}; use two files"
                )
        if report := self.paths.get("--report"):
            _report.check_report_path(report)
        if tables := self.paths.get("--tables"):
            _report.check_tables_path(tables)

    def save(
        self, result: Result, agreement: Agreement | None = None, remark: str | None = None
    ) -> None:
        """Write the record, report and tables. `remark` is a note for the report alone."""
        overwrite = self.overwrite
        # The record goes first: if it is refused, the earlier look's report stays as well.
        self._write("--json", lambda path: result.to_json(path, overwrite=overwrite))
        shown = replace(result, notes=(remark, *result.notes)) if remark else result
        self._write(
            "--report",
            lambda path: gb.write_report(shown, path, agreement=agreement, overwrite=overwrite),
        )
        self._write("--tables", lambda path: gb.write_tables(result, path, overwrite=overwrite))

    def save_text(self, flag: str, text: Callable[[], str]) -> None:
        self._write(flag, lambda path: _files.write_atomic(path, text(), overwrite=self.overwrite))

    def _write(self, flag: str, write: Callable[[Path], object]) -> None:
        if path := self.paths.get(flag):
            write(_files.as_path(path, PlanError))
            complain(f"wrote {path}")
