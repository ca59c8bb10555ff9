"""The port's door: a loopback socket that opens only to a caller who knows the token."""

from __future__ import annotations

import hmac
import secrets
import socketserver
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any

from threadpoolctl import threadpool_limits

from addinf_py.r._link.wire import Link


class Server(socketserver.ThreadingTCPServer):
    """Sends each request what `reply` gives for it. The two may talk on the link meanwhile."""

    daemon_threads = True
    request_queue_size = 128

    def __init__(self, reply: Callable[[Link, dict[str, Any]], Any]) -> None:
        self._while_open = ExitStack()
        super().__init__(("127.0.0.1", 0), socketserver.BaseRequestHandler)
        # Other users of the machine can reach the socket too.
        self.token = secrets.token_hex(16)
        self.number = self.socket.getsockname()[1]
        self.fault: Exception | None = None
        """An error of ours, which must not pass for one in the script."""
        self._reply = reply

    def start(self, seconds_to_stop: float) -> None:
        # R works at the same time as the port. Idle BLAS threads spin, and would take R's core.
        self._while_open.enter_context(threadpool_limits(1, "blas"))
        threading.Thread(target=self.serve_forever, args=(seconds_to_stop,), daemon=True).start()

    def server_close(self) -> None:
        super().server_close()
        self._while_open.close()

    def finish_request(self, request: Any, client_address: Any) -> None:
        # R hangs up when a statistic fails, and tells why in its own way.
        with suppress(ConnectionError):
            link = Link(request)
            if hmac.compare_digest(link.read(len(self.token)), self.token.encode()):
                link.send(self._answer(link))

    def _answer(self, link: Link) -> Any:
        try:
            return self._reply(link, link.receive())
        except ConnectionError:
            raise
        except Exception as error:
            self.fault = error
            return {"task": "refuse", "message": f"The port addinf-py has failed: {error!r}"}
