"""The commands and their flags."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Callable

from gsbridge._cli import commands, simulation
from gsbridge._cli.terminal import Status
from gsbridge._engines import ENGINES
from gsbridge._version import __version__

_EXIT_CODES = (
    "Exit status: 0 done (also when a bound is crossed); 1 the engines disagree or a check fails; "
    "2 bad plan, data or arguments; 3 an engine is missing or failed; 4 an internal error."
)
_PLAN = "the plan file (TOML)"
_DATA = "the subject rows: CSV, TSV, xlsx, XPT, sas7bdat, Parquet or RDS"


def build_parser() -> ArgumentParser:
    parser = ArgumentParser(
        prog="gsbridge",
        description="Design and monitor group-sequential survival trials, natively and in R.",
        epilog=_EXIT_CODES,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"gsbridge {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(name: str, run: Callable[[Namespace], Status], summary: str) -> ArgumentParser:
        description = f"{summary[0].upper()}{summary[1:]}."
        subparser = subparsers.add_parser(
            name, help=summary, description=description, epilog=_EXIT_CODES, allow_abbrev=False
        )
        subparser.set_defaults(run=run)
        return subparser

    _init(command("init", commands.init, "write a commented starter plan"))
    _check(command("check", commands.check, "show how the data are read, and every problem"))
    _design(command("design", commands.design, "find the trial's size, timing and bounds"))
    _simulate(command("simulate", simulation.simulate, "simulate trials under a scenario"))
    _monitor(command("monitor", commands.monitor, "analyse the looks held so far, and decide"))
    _export_r(command("export-r", commands.export_r, "write the analysis as a plain R script"))
    _validate(command("validate", commands.validate, "check this installation's answers"))
    return parser


def _init(parser: ArgumentParser) -> None:
    parser.add_argument("data", metavar="DATA", nargs="?", help=f"to guess columns from; {_DATA}")
    parser.add_argument(
        "-o", "--output", metavar="FILE", default="plan.toml", help="default: %(default)s"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace an existing file")


def _check(parser: ArgumentParser) -> None:
    parser.add_argument("plan", metavar="PLAN", help=_PLAN)
    parser.add_argument("data", metavar="DATA", help=_DATA)
    parser.add_argument("--pooled", action="store_true", help="reveal nothing by arm")


def _design(parser: ArgumentParser) -> None:
    parser.add_argument("plan", metavar="PLAN", help=_PLAN)
    _add_engines_and_outputs(parser)


def _monitor(parser: ArgumentParser) -> None:
    parser.add_argument("plan", metavar="PLAN", help=_PLAN)
    parser.add_argument("data", metavar="DATA", help=_DATA)
    _add_looks(parser)
    _add_final_and_amend(parser)
    _add_engines_and_outputs(parser)


def _simulate(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("plan", metavar="PLAN", help=_PLAN)
    add("scenario", metavar="SCENARIO", nargs="?", help="a scenario of the plan (default: design)")
    add("--scenario", dest="scenario_flag", metavar="NAME", help="the same as SCENARIO")
    add("--trials", type=int, default=10_000, metavar="N", help="default: %(default)s")
    add("--seed", type=int, metavar="N", help="default: a new one, which is reported")
    add("--jobs", type=int, default=1, metavar="N", help="processes to use; -1 is every core")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--bounds", choices=("updated", "fixed"), help="solved in each trial, or as planned")
    add("--ignore-advice", action="store_true", help="go on past bounds that do not bind")
    add("--data", metavar="DATA", help="continue the running trial that has these subject rows")
    _add_looks(parser)
    _add_engines_and_outputs(parser)
    add("--rows", metavar="FILE", help="write a CSV with a row per trial")
    add(
        "--export-trial",
        nargs=2,
        metavar=("N", "FILE"),
        help="write trial N's subject rows as CSV, for a dry run of monitor",
    )


def _export_r(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("plan", metavar="PLAN", help=_PLAN)
    add("data", metavar="DATA", nargs="?", help="the subject rows; without them, export the design")
    add("-o", "--output", metavar="FOLDER", default="gsbridge-r", help="default: %(default)s")
    _add_looks(parser)
    _add_final_and_amend(parser)
    add("--overwrite", action="store_true", help="replace an earlier export")


def _validate(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--require-r", action="store_true", help="fail unless live R runs")
    add("--report", metavar="FILE", default="gsbridge-validation.html", help="default: %(default)s")
    add("--json", metavar="FILE", default="gsbridge-validation.json", help="default: %(default)s")
    add("--overwrite", action="store_true", help="allow a file to replace the record of a look")
    add("--record", action="store_true", help="first refresh the recorded R answers (needs R)")


def _add_looks(parser: ArgumentParser) -> None:
    cuts = parser.add_mutually_exclusive_group()
    cuts.add_argument(
        "--cutoff",
        dest="cutoffs",
        action="append",
        type=_cutoff,
        metavar="C",
        help="a look's date (2027-06-30) or time; repeat it for each look",
    )
    cuts.add_argument(
        "--at-events", action="append", type=int, metavar="N", help="cut a look at the Nth event"
    )
    parser.add_argument(
        "--previous",
        metavar="FILE",
        help="the last look's --json record; without it, the first cut-off is look 1",
    )


def _add_final_and_amend(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--final",
        action="store_true",
        help="the latest look is the last, and spends all the error left",
    )
    parser.add_argument("--amend", metavar="REASON", help="accept a plan changed since --previous")


def _add_engines_and_outputs(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--engine", choices=ENGINES, help="default: GSBRIDGE_ENGINE, or else native")
    add("--cross-check", action="store_true", help="also run the other engine, and compare")
    add("--json", metavar="FILE", help="write the JSON record")
    add("--report", metavar="FILE", help="write the report, as .html or .docx")
    add("--tables", metavar="FILE", help="write the tables as .xlsx, .docx or .csv")
    add("--overwrite", action="store_true", help="allow a file to replace an input or a record")


def _cutoff(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
