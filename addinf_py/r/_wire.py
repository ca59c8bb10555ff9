"""Messages between the port and the stand-in in a script's R process.

A value is two 32-bit integers, a kind and a count, and then:

    0 nothing
    1 a list: its names (text, or nothing), then `count` values
    2 text: `count` lengths, then the UTF-8 bytes
    3 integers, 4 doubles: `count` dimensions, then the numbers column by column

Both ends are on one machine, so bytes are in its own order. Nothing in a message is ever run.
"""

from __future__ import annotations

import math
import socket
from collections.abc import Mapping
from typing import Any

import numpy as np

_NOTHING, _LIST, _TEXT, _INTEGERS, _DOUBLES = range(5)


class Link:
    """One conversation. Text arrives as a list of strings, and a number as an array."""

    def __init__(self, connection: socket.socket) -> None:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._connection = connection

    def send(self, message: Any) -> None:
        self._connection.sendall(_encode(message))

    def ask(self, **order: Any) -> Any:
        self.send(order)
        return self.receive()

    def read(self, size: int) -> bytearray:
        received = bytearray(size)
        rest = memoryview(received)
        while rest:
            if not (count := self._connection.recv_into(rest)):
                raise ConnectionError("R has left the call.")
            rest = rest[count:]
        return received

    def receive(self) -> Any:
        kind, count = self._array(np.int32, 2).tolist()
        if kind == _NOTHING:
            return None
        if kind == _LIST:
            names = self.receive()
            values = [self.receive() for _ in range(count)]
            return values if names is None else dict(zip(names, values, strict=True))
        sizes = self._array(np.int32, count).tolist()
        if kind == _TEXT:
            return [self.read(size).decode(errors="replace") for size in sizes]
        numbers = self._array(np.int32 if kind == _INTEGERS else np.float64, math.prod(sizes))
        return numbers.reshape(sizes, order="F")

    def _array(self, dtype: Any, size: int) -> Any:
        return np.frombuffer(self.read(size * np.dtype(dtype).itemsize), dtype)


def with_na(values: Any) -> Any:
    """R's integers as floats; it writes NA as the smallest one."""
    if isinstance(values, np.ndarray) and values.dtype == np.int32:
        return np.where(values == np.iinfo(np.int32).min, np.nan, values)
    return values


def _integers(*values: int) -> bytes:
    return np.array(values, np.int32).tobytes()


def _texts(texts: list[str]) -> bytes:
    encoded = [text.encode(errors="replace") for text in texts]
    return _integers(_TEXT, len(encoded), *map(len, encoded)) + b"".join(encoded)


def _encode(value: Any) -> bytes:
    if value is None:
        return _integers(_NOTHING, 0)
    if isinstance(value, str):
        return _texts([value])
    if isinstance(value, Mapping):
        parts = [_integers(_LIST, len(value)), _texts(list(value)), *map(_encode, value.values())]
        return b"".join(parts)
    if isinstance(value, list):
        return _texts(value)
    array = np.atleast_1d(value)
    kind, dtype = (_INTEGERS, np.int32) if array.dtype.kind == "i" else (_DOUBLES, np.float64)
    return _integers(kind, array.ndim, *array.shape) + array.astype(dtype).tobytes(order="F")
