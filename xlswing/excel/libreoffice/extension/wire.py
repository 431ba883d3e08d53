"""Requests and replies between two processes, as lines of JSON on the child's standard input and output."""

from __future__ import annotations

import contextlib
import json
import os
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Sequence
from typing import Any

_ENDING_SECONDS = 10


class RemoteError(Exception):
    """The other process raised an exception, and this is its traceback."""


class EndedError(RemoteError):
    """The other process is gone."""


class StalledError(RemoteError):
    """The other process did not answer in time, and has been ended."""


def as_tuples(value: Any) -> Any:
    """UNO and COM take arrays as tuples."""
    return tuple(map(as_tuples, value)) if isinstance(value, (list, tuple)) else value


class Peer:
    """A child process that runs `serve`. It ends when its input closes, as it does when this process ends."""

    def __init__(self, command: Sequence[str], **options: Any) -> None:
        options.setdefault("creationflags", getattr(subprocess, "CREATE_NO_WINDOW", 0))
        self.process: Any = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **options
        )

    def ask(self, *request: Any, within: float | None = None) -> Any:
        """`within` is in seconds."""
        lines: list[bytes] = []
        # On a thread, since Windows cannot wait on a pipe with a time limit.
        exchange = threading.Thread(target=self._exchange, args=(json.dumps(request), lines), daemon=True)
        exchange.start()
        exchange.join(within)
        if exchange.is_alive():
            self.process.kill()
            self.process.wait()
            raise StalledError(f"no answer in {within:g} seconds")
        line = lines[0] if lines else b""
        if not line.endswith(b"\n"):
            raise EndedError(f"the process ended during {request[0]}")
        reply = json.loads(line)
        if "failure" in reply:
            raise RemoteError(reply["failure"])
        return reply["result"]

    def _exchange(self, request: str, lines: list[bytes]) -> None:
        with contextlib.suppress(OSError):
            self.process.stdin.write(request.encode() + b"\n")
            self.process.stdin.flush()
            # A start-up script may have printed something before `serve` took the output over.
            while (line := self.process.stdout.readline()) and not line.startswith(b'{"'):
                pass
            lines.append(line)

    def close(self) -> None:
        """Not after a StalledError: a child of the process may still hold the pipes."""
        with contextlib.suppress(OSError):
            self.process.stdin.close()
        try:
            self.process.wait(_ENDING_SECONDS)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        self.process.stdout.close()


def serve(answer: Callable[..., Any]) -> None:
    sys.stdout.flush()
    with os.fdopen(os.dup(1), "wb") as replies:
        # Whatever else is printed, even by compiled code, stays out of the replies.
        os.dup2(2, 1)
        for line in sys.stdin.buffer:
            try:
                reply = json.dumps({"result": answer(*json.loads(line))})
            except Exception:
                reply = json.dumps({"failure": traceback.format_exc()})
            replies.write(b"\n" + reply.encode() + b"\n")
            replies.flush()
