"""The worker's process and pipes, with a stand-in for the solver that misbehaves to order."""

import shutil
import sys
import textwrap
import time

import pytest

from blender_mfg.worker import solver_files
from blender_mfg.worker.client import Worker
from blender_mfg.worker.wire import readable

ECHO = """
class Service:
    refusal = LookupError

    def answer(self, request, tell):
        return eval(request)
"""


@pytest.fixture
def worker_with(tmp_path):
    """Makes a worker whose service runs `loading` first, and then evaluates each request."""
    made = []

    def make(loading="", **options):
        (folder := tmp_path / "worker").mkdir()
        for name in ("__init__.py", "__main__.py", "wire.py"):
            shutil.copy(solver_files.ADDON / "worker" / name, folder)
        (folder / "service.py").write_text(textwrap.dedent(loading) + ECHO)
        made.append(Worker([tmp_path], **options))
        return made[0]

    yield make
    made[0].stop()


def ask(worker, request="1 + 1"):
    task, deadline = worker.submit(request), time.monotonic() + 60
    while task.answer is None and not task.error:
        assert time.monotonic() < deadline
        worker.pump(0.05)
    return task.error or task.answer


def test_a_library_that_loads_finds_no_pipe_on_the_standard_descriptors(worker_with):
    loading = """
        import os, stat
        piped = [stat.S_ISFIFO(os.fstat(each).st_mode) for each in (0, 1)]
    """
    assert ask(worker_with(loading), "piped, os.read(0, 1)") == ([False, False], b"")


def test_printing_does_no_harm_even_before_the_worker_runs(worker_with, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("print('A studio greets you', flush=True)")
    assert ask(worker_with("print('Loading', flush=True)"), "print('x', flush=True) or 2") == 2


def test_a_start_that_hangs_ends_with_a_message(worker_with):
    worker = worker_with("import time; time.sleep(600)", longest_start=0.5)
    assert "did not start within 0.5 seconds" in ask(worker)
    assert (worker.process, worker.busy) == (None, False)


def test_a_start_is_not_late_because_blender_was(worker_with, monkeypatch):
    worker = worker_with()
    worker.start()
    assert readable(worker.process.stdout, 60)
    process, later = worker.process, time.monotonic() + 1000
    monkeypatch.setattr(time, "monotonic", lambda: later)
    assert ask(worker) == 2
    assert worker.process is process


@pytest.mark.parametrize(
    ("loading", "message"),
    [
        ("import os; os._exit(3)", "while starting"),
        ("raise ValueError('dtype size changed')", "could not load (dtype size changed)"),
    ],
)
def test_a_failed_start_says_so(worker_with, loading, message):
    assert message in ask(worker_with(loading))


def test_a_missing_python_is_a_message_and_the_next_try_works(worker_with, monkeypatch, tmp_path):
    worker = worker_with()
    with monkeypatch.context() as patch:
        patch.setattr(sys, "executable", str(tmp_path / "gone"))
        worker.start()
        assert "could not start" in ask(worker)
    assert ask(worker) == 2


def test_a_fault_is_reported_though_nobody_reads_standard_error(worker_with):
    loading = """
        import os
        reader, writer = os.pipe()
        os.dup2(writer, 2)
        os.close(reader)
    """
    worker = worker_with(loading)
    assert "ZeroDivisionError" in ask(worker, "1 / 0")
    assert ask(worker) == 2
