"""Keep other sites from driving the server, and the page from loading anything from elsewhere."""

from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from starlette.websockets import WebSocketClose

from trialspec.core import limits

LOOPBACK = "127.0.0.1", "localhost", "::1"
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; font-src 'self' data:; "
    "style-src 'self' 'unsafe-inline'; frame-ancestors 'self'; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
}


class Guard:
    def __init__(self, app: ASGIApp, names: tuple[str, ...]) -> None:
        """With `names`, it answers only to those, so a site cannot point a name of its own at it."""
        self._app, self._names, self._visitors = app, names, 0

    def _allows(self, scope: Scope) -> bool:
        headers = Headers(scope=scope)
        host, origin = headers.get("host", ""), headers.get("origin")
        try:
            if self._names and urlsplit(f"//{host}").hostname not in self._names:
                return False
            if origin is not None and urlsplit(origin).netloc not in (
                host,
                headers.get("x-forwarded-host"),
            ):
                return False
        except ValueError:
            return False
        if scope["type"] == "websocket":
            return self._visitors < limits.WEB_VISITORS
        # Uploads go through the visitor's own connection, so nothing is ever posted.
        return scope["method"] in ("GET", "HEAD")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        is_visit = scope["type"] == "websocket"
        if scope["type"] != "lifespan" and not self._allows(scope):
            refusal = WebSocketClose() if is_visit else PlainTextResponse("Forbidden", 403)
            await refusal(scope, receive, send)
            return
        self._visitors += is_visit
        try:
            await self._app(scope, receive, with_headers)
        finally:
            self._visitors -= is_visit
