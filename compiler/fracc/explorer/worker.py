"""A process that answers requests one at a time. They arrive pickled from the server, and leave as JSON."""

from __future__ import annotations

import os
import pickle
import queue
import sys
import threading
import time
import traceback
import warnings
from typing import Any

import orjson

import fracc
from fracc.explorer import tasks
from fracc.explorer.view import Opened, View, faults, refusal

RUN_SECONDS = 30


class Superseded(Exception):
    """A newer request has taken this one's place."""


def answer(opened: Opened, task: str, request: dict[str, Any], inbox: queue.SimpleQueue[Any]) -> dict[str, Any]:
    deadline = 0.0

    def progress(_: float) -> None:
        nonlocal deadline
        deadline = deadline or time.monotonic() + RUN_SECONDS  # compiling does not count
        if not inbox.empty():
            raise Superseded
        if time.monotonic() > deadline:
            raise refusal(f"the run was stopped after {RUN_SECONDS} s", "choose an earlier end or a larger step")

    try:
        return getattr(tasks, task)(View(opened, **request["view"]), progress, **request.get("details", {}))
    except Superseded:
        return {"superseded": True}
    except fracc.FraccError as failure:
        return {"errors": faults(failure)}
    except Exception as failure:  # a request of the wrong form, or a fault in fracc: the next one may be fine
        if os.environ.get("FRACC_DEBUG"):
            traceback.print_exc()
        return {"errors": faults(refusal(f"fracc could not answer ({type(failure).__name__}: {failure})"))}


def _listen(requests: int, inbox: queue.SimpleQueue[Any]) -> None:
    """The input ends when the server does, however that came about."""
    try:
        with open(requests, "rb", closefd=False) as stream:
            while True:
                inbox.put(pickle.load(stream))
    finally:
        os._exit(0)


def main() -> None:
    """A message is a new `Opened`, a request, or None to end the present run."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    # On Windows a library may look at the standard input as it loads, and would wait for a pending read of it to end.
    requests = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    warnings.simplefilter("ignore")  # the answers carry them
    if hasattr(os, "nice"):
        os.nice(int(sys.argv[1]))
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    opened = inbox.get()
    while True:
        message = inbox.get()
        if isinstance(message, Opened):
            opened = message
        elif message is not None:
            task, request = message
            reply = orjson.dumps(answer(opened, task, request, inbox), option=orjson.OPT_SERIALIZE_NUMPY)
            replies.write(len(reply).to_bytes(8) + reply)
            replies.flush()


if __name__ == "__main__":
    main()
