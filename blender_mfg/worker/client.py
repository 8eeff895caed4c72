"""Blender's side: one warm worker process, and a queue of tasks for it. It uses no threads."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import wire
from .messages import Answer, Request, Shown

_PATIENCE = 1.0  # seconds that a cancelled task may take before its worker is killed
_DIED = "The solver stopped unexpectedly, perhaps out of memory. Lower Detail, and solve again."


@dataclass(eq=False)
class Task:
    """A request, and what has come back so far."""

    request: Request
    fraction: float = 0.0
    stage: str = "Starting"
    preview: Shown | None = None
    answer: Answer | None = None
    error: str = ""


class Worker:
    def __init__(self, folders: Sequence[Path]) -> None:
        self._folders = folders
        self.process: Any = None
        self.busy = False  # starting, solving, or not yet stopped after a cancel
        self._queue: list[Task] = []
        self._current: Task | None = None
        self._cancelled_at: float | None = None

    def start(self) -> None:
        """Warm up, unless a process is running."""
        if self.process is not None and self.process.poll() is None:
            return
        self._drop(_DIED)
        path = os.pathsep.join([*map(str, self._folders), *filter(None, sys.path)])
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "worker"],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": path},
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self.busy = True

    def submit(self, request: Request) -> Task:
        self._queue.append(task := Task(request))
        self.pump()
        return task

    def cancel(self, task: Task) -> None:
        if task in self._queue:
            self._queue.remove(task)
        elif task is self._current:
            self._current, self._cancelled_at = None, time.monotonic()
            self._send(None)

    def pump(self, timeout: float = 0.0) -> None:
        """Take in what the worker has said, waiting up to `timeout`, and hand it the next task."""
        if self._cancelled_at and time.monotonic() > self._cancelled_at + _PATIENCE:
            self._listen(0)
            if self.busy:
                self._drop("")
        if self._queue and not self.busy:
            try:
                self.start()
            except OSError as error:
                self._queue.pop(0).error = f"The solver could not start: {error}. Restart Blender."
        self._listen(timeout)
        if self._queue and self.process is not None and not self.busy:
            self._current, self.busy = self._queue.pop(0), True
            self._send(self._current.request)

    def stop(self) -> None:
        self._queue.clear()
        self._drop(_DIED)

    def _listen(self, timeout: float) -> None:
        try:
            while self.busy and wire.readable(self.process.stdout, timeout):
                self._take(*wire.receive(self.process.stdout))
                timeout = 0
        except (EOFError, OSError):
            if self._current is None and self._queue and not self._cancelled_at:
                self._current = self._queue.pop(0)  # it died on starting, and would again
            self._drop(_DIED)
        except BaseException:
            self._drop(_DIED)  # half a message is still in the pipe
            raise

    def _take(self, kind: str, value: Any) -> None:
        task = self._current
        if kind not in ("progress", "preview"):
            self._current, self.busy, self._cancelled_at = None, False, None
        if task is not None and kind == "progress":
            task.stage, task.fraction = value
        elif task is not None and kind in ("preview", "answer", "error"):
            setattr(task, kind, value)

    def _send(self, message: Any) -> None:
        try:
            wire.send(self.process.stdin, message)
        except OSError:
            self._drop(_DIED)

    def _drop(self, reason: str) -> None:
        if self._current is not None:
            self._current.error = reason
        if self.process is not None:
            self.process.kill()
            self.process.wait()
            self.process.stdin.close()
            self.process.stdout.close()
        self.process, self._current, self.busy, self._cancelled_at = None, None, False, None
