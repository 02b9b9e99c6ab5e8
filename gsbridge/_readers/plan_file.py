"""A plan from its TOML file."""

from __future__ import annotations

import re
import tomllib

from gsbridge._files import PathLike, as_path, read_text
from gsbridge._limits import MAX_PLAN_BYTES
from gsbridge._plan.plan import Plan
from gsbridge.errors import PlanError

# What a line that TOML refuses may look like, and the remedy.
_SLIPS = (
    (r"[\u201c\u201d\u201e\u2018\u2019]", 'use straight quotes (")'),
    (r"[\u00a0\u202f\u200b]", "replace its non-breaking or invisible space with a plain one"),
    (r"=\s*-?\d+,\d+\s*(#|$)", "write decimals with a point"),
    (r"[=\[,]\s*-?\.\d", "write a digit before the point, as in 0.025"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"=\s*(?!true|false|inf)[A-Za-z]", "put text in double quotes"),
)


def read_plan(path: PathLike) -> Plan:
    """Read and check a plan file.

    Parameters
    ----------
    path : str or path
        A TOML file, in UTF-8, UTF-16 or Windows-1252.

    Returns
    -------
    Plan

    Raises
    ------
    PlanError
        Naming the file, the key and the remedy.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "plan.toml")
    ...     _ = path.write_text("efficacy = { alpha = 0.025 }")
    ...     read_plan(path)
    Plan(efficacy={'alpha': 0.025})
    """
    path = as_path(path, PlanError)
    text = read_text(path, MAX_PLAN_BYTES, PlanError)
    try:
        plan = parse_plan(text)
    except PlanError as problem:
        raise PlanError(f"{path}: {problem}") from None
    vars(plan)["path"] = path.absolute()
    return plan


def parse_plan(text: str) -> Plan:
    # tomllib takes quadratic time over a key with very many dots.
    if re.search(r"""(?:\.[ \t]*+[\w"'-]++[ \t]*+){50}""", text):
        raise PlanError("the plan is nested too deeply; check its keys")
    try:
        tables = tomllib.loads(text)
    except RecursionError:
        raise PlanError("the plan is nested too deeply; check its brackets") from None
    except ValueError as problem:
        raise PlanError(f"is not valid TOML: {problem}; {_remedy(text, str(problem))}") from None
    if not tables:
        raise PlanError('the plan is empty; "gsbridge init" writes one to start from')
    return Plan(**tables)


def _remedy(text: str, message: str) -> str:
    if place := re.search(r"at line (\d+)", message):
        line = text.split("\n")[int(place[1]) - 1]
    else:
        line = text.rstrip().rpartition("\n")[2]
    slips = (remedy for pattern, remedy in _SLIPS if re.search(pattern, line[:500]))
    return next(slips, "correct that line")
