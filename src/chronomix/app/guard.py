"""Who may use the server: whoever has the address that it printed, from the app's own page."""

from secrets import compare_digest

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# The port is left open, since a tunnel may change it.
_HOSTS = ("127.0.0.1", "localhost")
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guard:
    """cookie: its name. A browser shares cookies among the ports of a host."""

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
