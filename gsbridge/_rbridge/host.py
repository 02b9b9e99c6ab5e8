"""The child process that holds R, and the only importer of rpy2.

It is run by its path and imports nothing from gsbridge. Requests and replies are pickled over its
standard input and output, in the form that wire.py describes.
"""

from __future__ import annotations

import array
import os
import pickle
import queue
import shutil
import signal
import sys
import threading
from pathlib import Path
from typing import Any, BinaryIO


def main(scratch: str) -> None:
    # Private copies of the pipes: nothing that R reads or prints can then disturb them.
    incoming, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, requests, scratch), daemon=True).start()
    try:
        r = _R()
    except Exception as failure:
        # Missing R shows up as many kinds of exception.
        absent = isinstance(failure, ModuleNotFoundError) and "rpy2" in str(failure.name)
        pickle.dump("rpy2" if absent else f"{type(failure).__name__}: {failure}", replies)
        replies.flush()
        return
    while True:
        pickle.dump(r.answer(*requests.get()), replies)
        replies.flush()


def _listen(incoming: BinaryIO, requests: queue.SimpleQueue[Any], scratch: str) -> None:
    """The pipe closes however the parent ends, and this thread sees it even while R is busy."""
    try:
        while True:
            requests.put(pickle.load(incoming))
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        if sys.platform != "win32":
            os.killpg(os.getpid(), signal.SIGKILL)
        os._exit(0)


class _R:
    def __init__(self) -> None:
        from rpy2 import rinterface
        from rpy2.rinterface_lib import embedded

        embedded.set_initoptions(("rpy2", "--quiet", "--vanilla"))  # type: ignore[arg-type]
        rinterface.initr(interactive=False)
        self._r: Any = rinterface
        source = Path(__file__).with_suffix(".R").read_text("utf-8")
        self._answer = self._r.evalr(f"local({{\n{source}\n}})")

    def answer(self, action: str, arguments: Any) -> Any:
        return self._from_r(self._answer(action, self._to_r(arguments)))

    def _to_r(self, value: Any) -> Any:
        r = self._r
        if value is None:
            return r.NULL
        kind, shape, content = value
        if kind == "list":
            items = r.ListSexpVector([self._to_r(item) for item in content])
            return items if shape is None else r.baseenv["names<-"](items, r.StrSexpVector(shape))
        if kind == "double":
            doubles = memoryview(array.array("d", content))
            vector = (
                r.FloatSexpVector.from_memoryview(doubles) if content else r.FloatSexpVector([])
            )
        else:
            vector = (r.BoolSexpVector if kind == "logical" else r.StrSexpVector)(content)
        return r.baseenv["dim<-"](vector, r.IntSexpVector(shape)) if len(shape) > 1 else vector

    def _from_r(self, value: Any) -> Any:
        (kind,), shape, content = value
        if kind == "list":
            names = list(shape) if isinstance(shape, self._r.StrSexpVector) else None
            return kind, names, [self._from_r(item) for item in content]
        if kind == "double":
            return kind, tuple(shape), content.memoryview().tobytes() if len(content) else b""
        if kind == "logical":
            return kind, tuple(shape), [bool(item) for item in content]
        return kind, tuple(shape), [x if isinstance(x, str) else float("nan") for x in content]


if __name__ == "__main__":
    main(sys.argv[1])
