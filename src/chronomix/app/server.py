"""The server: on loopback alone, behind a token, and one to a folder."""

import secrets
import socket
from collections.abc import Callable
from pathlib import Path

import uvicorn
from filelock import FileLock, Timeout

from chronomix.app.guard import Guard
from chronomix.app.routes import Routes
from chronomix.app.runs import Runs
from chronomix.errors import InputError

LOOPBACK = "127.0.0.1"


def serve(folder: Path, port: int, announce: Callable[[str], None]) -> None:
    """Serve until interrupted. port: 0 for any that is free. announce: is given the address."""
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / ".app.lock").acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"Another chronomix app keeps its runs in {folder}. Use its page, or give "
            "another --folder."
        ) from None
    with lock, _listening(port) as listener:
        port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        app = Guard(Routes(Runs(folder.resolve())).application(), token, f"chronomix-{port}")
        # The log of requests would hold the token.
        config = uvicorn.Config(
            app,
            log_level="error",
            access_log=False,
            lifespan="off",
            ws="none",
            timeout_graceful_shutdown=2,
        )
        announce(f"http://{LOOPBACK}:{port}/?token={token}")
        uvicorn.Server(config).run([listener])


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError:
        raise InputError(f"Port {port} is in use, or not allowed. Give another --port.") from None
