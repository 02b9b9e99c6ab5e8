"""The command line: turns arguments into calls, and results and errors into text and a status."""

from __future__ import annotations

import traceback
import warnings
from collections.abc import Sequence

from gsbridge._cli.parser import build_parser
from gsbridge._cli.terminal import Status, complain, show_warning
from gsbridge.errors import EngineError, GsbridgeError, GsbridgeWarning


def main(argv: Sequence[str] | None = None) -> int:
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show_warning
            warnings.simplefilter("default", GsbridgeWarning)
            arguments = build_parser().parse_args(argv)
            return int(arguments.run(arguments))
    except GsbridgeError as error:
        complain(f"error: {error}")
        return int(Status.ENGINE if isinstance(error, EngineError) else Status.BAD_INPUT)
    except KeyboardInterrupt:
        complain("interrupted")
        return int(Status.INTERRUPTED)
    except MemoryError:
        complain("error: out of memory")
        return int(Status.ENGINE)
    except Exception:
        # Python's own status would be 1, which here means that the engines disagree.
        complain(f"internal error; please report it with this trace:\n{traceback.format_exc()}")
        return int(Status.INTERNAL)
