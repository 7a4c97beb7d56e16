"""A loopback relay in front of a real server, which fails on cue and never by the clock."""

import math
import select
import socket
import socketserver
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress


class Relay(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, port: int) -> None:
        super().__init__(("127.0.0.1", 0), _Connection)
        self.target, self.url = port, f"http://127.0.0.1:{self.server_address[1]}"
        self.restore()

    def go_away(self, at: bytes = b"", requests: float = math.inf) -> None:
        """Hang up on so many requests, from the first that holds `at`."""
        self.cue, self.outage, self.dropped = at, requests, 0

    def lose_answer(self, to: bytes) -> None:
        """Once, let the server act on a request and hang up on its answer."""
        self.unanswered = to

    def restore(self) -> None:
        self.go_away(requests=0)
        self.unanswered: bytes | None = None


class _Connection(socketserver.BaseRequestHandler):
    def handle(self) -> None:
        relay, client, mute = self.server, self.request, False
        with suppress(OSError), socket.create_connection(("127.0.0.1", relay.target)) as server:
            for each in (client, server):
                each.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := (source := select.select([client, server], [], [])[0][0]).recv(1 << 16):
                if source is server:
                    if mute:
                        return
                    client.sendall(data)
                elif relay.dropped < relay.outage and (relay.dropped or relay.cue in data):
                    relay.dropped += 1
                    return
                else:
                    if relay.unanswered and relay.unanswered in data:
                        relay.unanswered, mute = None, True
                    server.sendall(data)


@contextmanager
def serving(server: socketserver.BaseServer) -> Iterator:
    with server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
