"""Starts the page on the loopback address, and prints where it is."""

import errno
import os
import socket
import threading
import webbrowser
from contextlib import suppress

import uvicorn

from factormodel.support.errors import InputError, cause_of
from factormodel.support.progress import Progress
from factormodel.web.app import application
from factormodel.web.guard import Guard
from factormodel.workflows.desk import Desk

LOOPBACK = "127.0.0.1"
USUAL_PORT = 8750
"""Always the same if it can be, so that bookmarks outlast a restart."""

_LONGEST_ADDRESS = 2**20


def run_server(desk: Desk, port: int | None, open_browser: bool, say: Progress) -> None:
    """Until Ctrl-C."""
    with _listener(port, say) as listener:
        port = listener.getsockname()[1]
        guard = Guard(application(desk), port)
        print(f"http://{LOOPBACK}:{port}/?token={guard.token}", flush=True)
        say("Open that address in a browser. Whoever has it can see the holdings. Ctrl-C stops.")
        if open_browser:
            # Other users can read a browser's command line, so that gets a token that works once.
            address = f"http://{LOOPBACK}:{port}/?token={guard.new_ticket()}"
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        # No access log: an address holds the token and the trades.
        options = uvicorn.Config(
            guard,
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            lifespan="off",
            ws="none",
            http="h11",
            h11_max_incomplete_event_size=_LONGEST_ADDRESS,
            timeout_graceful_shutdown=1,
        )
        with suppress(KeyboardInterrupt):
            uvicorn.Server(options).run([listener])


def _listener(port: int | None, say: Progress) -> socket.socket:
    try:
        listener = socket.create_server((LOOPBACK, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is not None or error.errno != errno.EADDRINUSE:
            cause = os.strerror(error.errno) if error.errno else cause_of(error)
            raise InputError(
                f"Port {port or USUAL_PORT} cannot be used: {cause}. Name another with --port."
            ) from None
        say(f"Port {USUAL_PORT} is taken, so another is used. Bookmarks name the port.")
        return _listener(0, say)
    # Connections inherit this. Without it, each answer's last packet waits some 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
