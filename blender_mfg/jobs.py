"""Work in the background for one ground object, from the request to the written result.

A job holds no Blender data between polls, because an undo or a deletion would free it.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import bpy

from .errors import SceneError
from .result import agents, colours, crowd, preview, records, store, timing
from .result.cast import assemble
from .scene import reading, requests
from .scene.access import by_uid
from .worker import solver_files
from .worker.client import Worker
from .worker.messages import Array, Request, Retrace, Solve, Tracing

worker = Worker([solver_files.ADDON, solver_files.HOME])
running: dict[int, Job] = {}  # by the ground's session_uid


def cancel(ground: Any) -> None:
    if ground.session_uid in running:
        running[ground.session_uid].cancel()


def cancel_all() -> None:
    for job in list(running.values()):
        job.cancel()
    preview.remove()


class Job:
    """Its `state` goes from "running" to "done", "failed" or "cancelled"."""

    def __init__(self, ground: Any, scene: Any, request: Callable[[Tracing], Request]) -> None:
        crowd.check(ground)
        settings = ground.mfg
        self.key, self._scene = ground.session_uid, scene.session_uid
        self.wish = wish = requests.agents_wish(settings)
        self._girth = assemble.girth(ground, scene) if wish["count"] else 1.0
        self.state, self.error = "running", ""
        cancel(ground)
        samples, radius = requests.samples(settings), wish["size"] * self._girth or None
        tracing = Tracing(wish["count"], wish["seed"], samples, radius, wish["up"])
        self.task = worker.submit(request(tracing))
        running[self.key] = self

    def poll(self, timeout: float = 0.0) -> bool:
        """Move on, and say whether the job has ended."""
        if self.state != "running":
            return True
        ground, scene = by_uid(self.key, bpy.data.objects), by_uid(self._scene, bpy.data.scenes)
        if ground is None or scene is None or not ground.users_collection:
            self.cancel()
            return True
        try:
            worker.pump(timeout)
            if self.task.error:
                raise SceneError(self.task.error)
            if self.task.answer is None:
                self._meanwhile(ground, scene)
                return False
            crowd.check(ground)
            self._write(ground, scene, self.task.answer)
            crowd.adjust(ground)
            self._end("done")
        except (SceneError, MemoryError) as error:
            self.error = str(error) or "Blender ran out of memory. Use fewer agents or time steps."
            self._end("failed")
        except BaseException:
            self._end("failed")
            raise
        return True

    def wait(self) -> None:
        while not self.poll(0.05):
            pass
        if self.error:
            raise SceneError(self.error)

    def cancel(self) -> None:
        if self.state == "running":
            self._end("cancelled")

    def _end(self, state: str) -> None:
        self.state, self.task.answer = state, None
        worker.cancel(self.task)
        del running[self.key]
        preview.remove(keep=running)
        store.sweep()

    def _meanwhile(self, ground: Any, scene: Any) -> None:
        pass

    def _write(self, ground: Any, scene: Any, answer: Any) -> None:
        raise NotImplementedError

    def _prepare_agents(self, ground: Any, scene: Any, paths: Any) -> Any:
        cast = paths and assemble.make_cast(ground, scene, self._girth)
        return agents.prepare(paths, cast, self.wish)


class SolveJob(Job):
    def __init__(self, ground: Any, scene: Any, previews: bool = False) -> None:
        settings = reading.editable(ground).mfg
        timing.frame_range(settings)
        self._reading, self._options = reading.read(ground, scene), requests.flow_wish(settings)
        self.fingerprint = self._reading.fingerprint()
        self.warnings = [reading.COARSE] if reading.too_coarse(ground) else []
        given = ground.session_uid, self._reading.in_world(), self._options
        flags = settings.warm_start, previews and settings.show_colors
        super().__init__(ground, scene, lambda tracing: Solve(*given, tracing, *flags))

    def _meanwhile(self, ground: Any, scene: Any) -> None:
        flow, self.task.preview = self.task.preview, None
        if flow is not None:
            preview.show(ground, *self._surface(), flow)

    def _surface(self) -> tuple[Array, Array, Array, Array]:
        read = self._reading
        return read.vertices, read.triangles, read.paint["obstacle"], read.paint["slow"]

    def _write(self, ground: Any, scene: Any, answer: Any) -> None:
        read, report = self._reading, answer.report
        record: records.Record = {
            **report,
            "wish": self._options,
            "fingerprint": self.fingerprint,
            "linear": read.linear.tolist(),
        }
        surface = colours.make_surface(*self._surface(), answer.shown, record, answer.course)
        prepared = self._prepare_agents(ground, scene, answer.paths)
        crowd.write_flow(ground, surface, answer.shown)
        agents.write(ground, prepared, read.linear)
        self.warnings += report["warnings"]


class AgentsJob(Job):
    """New agents on the flow that the file holds."""

    def __init__(self, ground: Any, scene: Any) -> None:
        course = crowd.course_of(reading.editable(ground))
        super().__init__(ground, scene, lambda tracing: Retrace(course, tracing))

    def _write(self, ground: Any, scene: Any, answer: Any) -> None:
        if report := crowd.report_of(ground):
            prepared = self._prepare_agents(ground, scene, answer.paths)
            agents.write(ground, prepared, report["linear"])
