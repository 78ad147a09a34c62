"""The server: on loopback alone, behind a token, and one to a folder."""

import secrets
import socket
from collections.abc import Callable
from pathlib import Path
from secrets import compare_digest

import uvicorn
from filelock import FileLock, Timeout
from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from chronomix.app.routes import Routes
from chronomix.app.runs import Runs
from chronomix.errors import InputError

LOOPBACK = "127.0.0.1"
# The port is left open, since a tunnel may change it.
_HOSTS = ("127.0.0.1", "localhost")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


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


class Guard:
    """Admits whoever has the address that was printed, from the app's own page.

    cookie: its name. A browser shares cookies among the ports of a host.
    """

    def __init__(self, app: ASGIApp, token: str, cookie: str) -> None:
        self._app, self._token, self._cookie = app, token, cookie

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return
        request = HTTPConnection(scope)
        has_token = self._is_ours(request.query_params.get("token", ""))

        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
                if has_token:
                    cookie = f"{self._cookie}={self._token}; Path=/; HttpOnly; SameSite=Strict"
                    headers.append("Set-Cookie", cookie)
            await send(message)

        host = request.headers.get("host", "")
        name, _, port = host.partition(":")
        is_local = name in _HOSTS and (port.isdigit() or not port)
        if not is_local or request.headers.get("origin", f"http://{host}") != f"http://{host}":
            refusal = PlainTextResponse("chronomix answers only its own page.", 403)
        elif not (has_token or self._is_ours(request.cookies.get(self._cookie, ""))):
            refusal = PlainTextResponse("Open the whole address that chronomix app printed.", 401)
        else:
            return await self._app(scope, receive, with_headers)
        await refusal(scope, receive, send)

    def _is_ours(self, token: str) -> bool:
        return compare_digest(token.encode(errors="replace"), self._token.encode())
