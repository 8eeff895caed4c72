"""Blender's side: one warm worker process, and a queue of tasks for it. It uses no threads."""

from __future__ import annotations

import contextlib
import io
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from . import wire
from .messages import Answer, Preview, Request

_PATIENCE = 1.0  # seconds that a cancelled task may take before its worker is killed
_LONGEST_START = 90.0  # seconds. One is usual, but a virus scanner may read all of scipy first
# Linux would hand each large array's pages back and fault them in again: a tenth of a solve.
_KEEP_HEAP = {"MALLOC_MMAP_THRESHOLD_": str(32 << 20), "MALLOC_TRIM_THRESHOLD_": str(128 << 20)}
_DIED = "The solver stopped unexpectedly, perhaps out of memory. Lower Detail, and solve again."
_DIED_STARTING = (
    "The solver stopped unexpectedly while starting. Blender's system console may say why. "
    "Install the zip made for this system, and solve again."
)
_TOO_SLOW = (
    "The solver did not start within {:g} seconds. A virus scanner may be holding Blender's "
    "Python: allow it there, and solve again."
)


@dataclass(eq=False)
class Task:
    """A request, and what has come back so far."""

    request: Request
    fraction: float = 0.0
    stage: str = "Starting"
    preview: Preview | None = None
    answer: Answer | None = None
    error: str = ""


class Worker:
    def __init__(self, folders: Sequence[Path], longest_start: float = _LONGEST_START) -> None:
        self._folders, self._longest_start = folders, longest_start
        self.process: subprocess.Popen[bytes] | None = None
        self.busy = False  # starting, solving, or not yet stopped after a cancel
        self._queue: list[Task] = []
        self._current: Task | None = None
        self._greeting: bytearray | None = None  # what it has said, while it is starting
        self._deadline: float | None = None  # for starting, or for stopping after a cancel

    def start(self) -> None:
        """Warm up, unless a process is running."""
        if self.process is not None and self.process.poll() is None:
            return
        self._drop(_DIED)
        path = os.pathsep.join([*map(str, self._folders), *filter(None, sys.path)])
        try:
            self.process = subprocess.Popen(
                [sys.executable or "", "-P", "-m", "worker"],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=_KEEP_HEAP | os.environ | {"PYTHONPATH": path},
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except OSError as error:
            self._fail_start(f"The solver could not start: {error}. Restart Blender.")
            return
        self.busy, self._greeting = True, bytearray()
        self._deadline = time.monotonic() + self._longest_start

    def submit(self, request: Request) -> Task:
        self._queue.append(task := Task(request))
        self.pump()
        return task

    def cancel(self, task: Task) -> None:
        if task in self._queue:
            self._queue.remove(task)
        elif task is self._current:
            self._current, self._deadline = None, time.monotonic() + _PATIENCE
            self._send(None)

    def pump(self, timeout: float = 0.0) -> None:
        """Take in what the worker has said, waiting up to `timeout`, and hand it the next task."""
        if self._deadline is not None and time.monotonic() > self._deadline:
            self._listen(0)  # it may have spoken in time, while Blender was at something else
            if self._greeting is not None:
                self._fail_start(_TOO_SLOW.format(self._longest_start))
            elif self.busy:
                self._drop("")
        if self._queue and not self.busy:
            self.start()
        self._listen(timeout)
        if self._queue and self.process is not None and not self.busy:
            self._current, self.busy = self._queue.pop(0), True
            self._send(self._current.request)

    def stop(self) -> None:
        self._queue.clear()
        self._drop(_DIED)

    def _listen(self, timeout: float) -> None:
        if self.process is None:
            return
        pipe = cast(io.FileIO, self.process.stdout)
        try:
            while self.busy and wire.readable(pipe, timeout):
                if self._greeting is None:
                    self._take(*cast(tuple[str, object], wire.receive(pipe)))
                elif wire.greeted(pipe, self._greeting):
                    self._rest()
                timeout = 0
        except (EOFError, OSError):
            if self._greeting is None:
                self._drop(_DIED)
            else:
                self._fail_start(_DIED_STARTING)
        except BaseException:
            self._drop(_DIED)  # half a message is still in the pipe
            raise

    def _take(self, kind: str, value: object) -> None:
        task = self._current
        if kind not in ("progress", "preview"):
            self._rest()
        if task is not None and kind == "progress":
            task.stage, task.fraction = cast(tuple[str, float], value)
        elif task is not None and kind in ("preview", "answer", "error"):
            setattr(task, kind, value)

    def _send(self, message: Request | None) -> None:
        assert self.process is not None
        try:
            wire.send(cast(io.FileIO, self.process.stdin), message)
        except OSError:
            self._drop(_DIED)

    def _fail_start(self, reason: str) -> None:
        """Tell every waiting task, since another start would most likely end the same way."""
        for task in self._queue:
            task.error = reason
        self._queue.clear()
        self._drop(reason)

    def _drop(self, reason: str) -> None:
        if self._current is not None:
            self._current.error = reason
        if self.process is not None:
            # Leaving the block closes the pipes and waits. Windows may object to a broken one.
            with contextlib.suppress(OSError), self.process:
                self.process.kill()
        self.process = None
        self._rest()

    def _rest(self) -> None:
        self._current, self.busy, self._greeting, self._deadline = None, False, None, None
