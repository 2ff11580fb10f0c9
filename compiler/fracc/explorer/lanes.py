"""The server's side of a worker. Quick and slow work have their own, so that neither waits for the other."""

from __future__ import annotations

import asyncio
import contextlib
import os
import pickle
import signal
import subprocess
import sys
from asyncio.subprocess import PIPE, Process
from typing import Any

from fracc.explorer.view import Opened, refusal

LONGEST_SECONDS = 180
_WAITING = 32
_SUPERSEDED = b'{"superseded":true}'
# In a group of its own a worker does not see Ctrl-C, and can be ended together with its children. A session of
# its own would undo its niceness, since Linux shares the processor evenly among sessions.
_APART: dict[str, Any] = {
    "process_group": 0,
    "creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
}


class Lane:
    """Of the requests of one page for one task, the newest wins: it ends a run, and replaces those that wait."""

    def __init__(self, niceness: int) -> None:
        self._niceness = niceness
        self._process: Process | None = None
        self._opened: Opened | None = None  # the one that the process has
        self._turn = asyncio.Lock()
        self._newest: dict[tuple[str, str], object] = {}
        self._running: tuple[str, str] | None = None
        self._waiting = 0

    async def ask(self, opened: Opened, page: str, task: str, request: dict[str, Any]) -> bytes:
        if self._waiting >= _WAITING:
            raise refusal("too many requests are waiting", "try again in a moment")
        key = (page, task)
        self._newest[key] = request
        if self._running == key:
            self._send(None)
        self._waiting += 1
        try:
            async with self._turn:
                return await self._answer(opened, key, request) if self._newest.get(key) is request else _SUPERSEDED
        finally:
            self._waiting -= 1
            if self._newest.get(key) is request:
                del self._newest[key]

    async def _answer(self, opened: Opened, key: tuple[str, str], request: dict[str, Any]) -> bytes:
        if self._process is None or self._process.returncode is not None:
            command = (sys.executable, "-P", "-m", "fracc.explorer.worker", str(self._niceness))
            process = await asyncio.create_subprocess_exec(*command, stdin=PIPE, stdout=PIPE, **_APART)
            self._process, self._opened = process, None
        if self._opened is not opened:
            self._send(opened)
        self._send((key[1], request))
        self._opened, self._running, replies = opened, key, self._process.stdout
        assert replies
        try:
            async with asyncio.timeout(LONGEST_SECONDS):
                return await replies.readexactly(int.from_bytes(await replies.readexactly(8)))
        except TimeoutError:
            await self.end()
            raise refusal(f"the work was stopped after {LONGEST_SECONDS} s", "use the command line for it") from None
        except asyncio.IncompleteReadError:
            await self.end()
            raise refusal("the process that did the work has ended", "it may have run out of memory") from None
        finally:
            self._running = None

    def _send(self, message: Any) -> None:
        if self._process and self._process.stdin:
            self._process.stdin.write(pickle.dumps(message))

    async def close(self) -> None:
        """Those that wait are dropped, and start no new process."""
        self._newest.clear()
        await self.end()

    async def end(self) -> None:
        process, self._process = self._process, None
        if process:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL) if hasattr(os, "killpg") else process.kill()
            await process.wait()
