"""Messages over a pipe between Blender and its own worker. No file is ever written."""

from __future__ import annotations

import io
import pickle
import selectors
import struct
import sys
import time

_COUNT = struct.Struct("<Q")
_GREETING = b"\0MFG Crowds is ready\0"


def greet(pipe: io.FileIO) -> None:
    """The worker's first word. Python's own start-up may have printed something before it."""
    _write(pipe, _GREETING)


def greeted(pipe: io.FileIO, heard: bytearray) -> bool:
    """Add what a readable pipe holds to `heard`, and say whether the greeting has come."""
    more = pipe.read(io.DEFAULT_BUFFER_SIZE)
    if not more:
        raise EOFError
    heard += more
    return heard.endswith(_GREETING)


def send(pipe: io.FileIO, message: object) -> None:
    """Arrays go as separate parts, so that neither side holds a second copy."""
    buffers: list[pickle.PickleBuffer] = []
    head = pickle.dumps(message, protocol=5, buffer_callback=buffers.append)
    _write(pipe, _COUNT.pack(1 + len(buffers)))
    for part in (memoryview(head), *(buffer.raw() for buffer in buffers)):
        _write(pipe, _COUNT.pack(part.nbytes))
        _write(pipe, part)


def receive(pipe: io.FileIO) -> object:
    """Wait for one whole message. Raises EOFError if the other side has gone."""

    def count() -> int:
        return _COUNT.unpack(_read(pipe, _COUNT.size))[0]

    head, *buffers = (_read(pipe, count()) for _ in range(count()))
    return _Unpickler(io.BytesIO(head), buffers=buffers).load()


class _Unpickler(pickle.Unpickler):
    """This package is `worker` in its own process, and part of the add-on in Blender's."""

    def find_class(self, module: str, name: str) -> object:
        package, _, leaf = module.rpartition(".")
        ours = package.rpartition(".")[2] == "worker"
        return super().find_class(f"{__package__}.{leaf}" if ours else module, name)


def readable(pipe: io.FileIO, timeout: float) -> bool:
    """Whether a message has begun, or the pipe has closed."""
    if sys.platform == "win32":
        # Windows can select on sockets only.
        import _winapi
        import msvcrt

        deadline = time.monotonic() + timeout
        try:
            while not _winapi.PeekNamedPipe(msvcrt.get_osfhandle(pipe.fileno()))[0]:
                if time.monotonic() >= deadline:
                    return False
                time.sleep(0.002)
        except OSError:
            pass
        return True
    # Some Pythons for macOS lack `select.poll`, and `select.select` refuses high descriptors.
    with selectors.DefaultSelector() as waiting:
        waiting.register(pipe, selectors.EVENT_READ)
        return bool(waiting.select(timeout))


def _write(pipe: io.FileIO, data: bytes | memoryview) -> None:
    rest = memoryview(data)
    while rest.nbytes:
        rest = rest[pipe.write(rest) :]


def _read(pipe: io.FileIO, size: int) -> bytearray:
    data = bytearray(size)
    rest = memoryview(data)
    while rest.nbytes:
        got = pipe.readinto(rest)
        if not got:
            raise EOFError
        rest = rest[got:]
    return data
