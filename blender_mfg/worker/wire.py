"""Messages over a pipe between Blender and its own worker. No file is ever written."""

from __future__ import annotations

import io
import pickle
import select
import struct
import sys
import time
from typing import IO, Any

_COUNT = struct.Struct("<Q")


def send(pipe: IO[bytes], message: Any) -> None:
    """Arrays go as separate parts, so that neither side holds a second copy."""
    buffers: list[pickle.PickleBuffer] = []
    head = pickle.dumps(message, protocol=5, buffer_callback=buffers.append)
    _write(pipe, _COUNT.pack(1 + len(buffers)))
    for part in (memoryview(head), *(buffer.raw() for buffer in buffers)):
        _write(pipe, _COUNT.pack(part.nbytes))
        _write(pipe, part)


def receive(pipe: io.RawIOBase) -> Any:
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


def readable(pipe: IO[bytes], timeout: float) -> bool:
    """Whether a message has begun, or the pipe has closed."""
    if sys.platform == "win32":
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
    waiting = select.poll()
    waiting.register(pipe, select.POLLIN)
    return bool(waiting.poll(1000 * timeout))


def _write(pipe: IO[bytes], data: bytes | memoryview) -> None:
    rest = memoryview(data)
    while rest.nbytes:
        rest = rest[pipe.write(rest) :]


def _read(pipe: io.RawIOBase, size: int) -> bytearray:
    data = bytearray(size)
    rest = memoryview(data)
    while rest.nbytes:
        got = pipe.readinto(rest)
        if not got:
            raise EOFError
        rest = rest[got:]
    return data
