"""Makes Ctrl-C end the command, wherever it strikes."""

from __future__ import annotations

import _thread
import os
import signal
import socket
import sys
import threading
import time
from typing import Any

STATUS = 128 + signal.SIGINT
_GRACE = 1.4  # seconds for an orderly end

struck = threading.Event()


def watch() -> None:
    """Python drops an interrupt that strikes in a finaliser, and delays one that strikes in a long call into C."""
    report = sys.unraisablehook

    def repeat(dropped: Any) -> None:
        if issubclass(dropped.exc_type, KeyboardInterrupt):
            threading.Timer(0.01, _thread.interrupt_main).start()
        elif not struck.is_set():
            report(dropped)

    sys.unraisablehook = repeat
    bell, listener = socket.socketpair()
    bell.setblocking(False)
    signal.set_wakeup_fd(bell.detach(), warn_on_full_buffer=False)
    threading.Thread(target=_last_resort, args=(listener,), daemon=True).start()


def _last_resort(listener: socket.socket) -> None:
    """The workers end with this process."""
    while (number := listener.recv(1)) != bytes([signal.SIGINT]):
        if not number:
            return
    struck.set()
    time.sleep(_GRACE)
    os.write(2, b"interrupted\n")
    os._exit(STATUS)
