"""A TCP relay on loopback, which stands for the network between a test's own client and its own server."""

import socket
import struct
import threading
from contextlib import suppress


class Relay:
    """While it is not `up`, it swallows all that is sent. A connection that lost something stays dead for good."""

    def __init__(self, port):
        self.target, self.up, self._sockets = port, True, []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def reset(self):
        """Break every open connection. New ones are still taken."""
        while self._sockets:
            with suppress(OSError), self._sockets.pop() as each:
                each.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                each.shutdown(socket.SHUT_RDWR)

    def close(self):
        with suppress(OSError), self._listener:
            self._listener.shutdown(socket.SHUT_RDWR)
        self.reset()

    def _accept(self):
        with suppress(OSError):
            while True:
                self._connect(self._listener.accept()[0])

    def _connect(self, near):
        try:
            pair, dead = (near, socket.create_connection(("127.0.0.1", self.target))), threading.Event()
        except OSError:  # the server is down
            near.close()
            return
        self._sockets += pair
        for ends in (pair, pair[::-1]):
            threading.Thread(target=self._pass_on, args=(*ends, dead), daemon=True).start()

    def _pass_on(self, source, sink, dead):
        with suppress(OSError):
            while data := source.recv(65536):
                if not self.up:
                    dead.set()
                if not dead.is_set():
                    sink.sendall(data)
        with suppress(OSError):
            sink.shutdown(socket.SHUT_WR)
