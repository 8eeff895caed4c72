"""The worker's loop. A request gets one last word: "answer", "error" or "cancelled".

`None` cancels the request in hand. The process ends when Blender's end of the pipe closes.
"""

from __future__ import annotations

import io
import os
import queue
import signal
import threading
import traceback
from typing import Any

from . import wire


class _CancelledError(Exception):
    pass


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Whatever a library prints must not land among the messages.
    inbox, outbox = io.FileIO(os.dup(0), "r"), io.FileIO(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    requests: queue.Queue[tuple[Any, threading.Event]] = queue.Queue()

    def listen() -> None:
        cancelled = threading.Event()
        try:
            while True:
                request = wire.receive(inbox)
                if request is None:
                    cancelled.set()
                else:
                    requests.put((request, cancelled := threading.Event()))
                del request
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        from .service import Service

        service: Any = Service()
    except ImportError as error:
        service = f"The solver could not load ({error}). Install the zip made for this system."
    wire.send(outbox, ("ready", None))
    while True:
        wire.send(outbox, _serve(service, *requests.get(), outbox))


def _serve(service: Any, request: Any, cancelled: threading.Event, outbox: Any) -> tuple[str, Any]:
    def tell(*message: Any) -> None:
        if cancelled.is_set():
            raise _CancelledError
        if message:
            wire.send(outbox, message)

    if isinstance(service, str):
        return "error", service
    try:
        return "answer", service.answer(request, tell)
    except _CancelledError:
        return "cancelled", None
    except service.refusal as error:
        return "error", str(error)
    except MemoryError:
        return (
            "error",
            "The solver ran out of memory. Lower Detail, Time Steps or the agents' Count.",
        )
    except Exception as error:
        traceback.print_exc()
        return "error", f"The solver failed ({error!r}). Please report this with the .blend file."


main()
