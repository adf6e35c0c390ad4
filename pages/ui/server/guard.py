"""What every request passes through before Streamlit sees it."""

import secrets
from urllib.parse import urlsplit

import streamlit as st
from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from engine.cli.access import Access, is_loopback
from pages.ui.server.media import MediaLinks
from pages.ui.server.visitor import COOKIE, visitor_name

# The browser itself then refuses to reach any other address, whatever a page comes to hold.
_POLICY = (
    "default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'; "
    "form-action 'self'; frame-ancestors 'self'"
)
_COOKIE_SECONDS = 365 * 24 * 3600


class Guard:
    """ASGI middleware that refuses foreign hosts, and keeps visitors apart."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self.app = app
        self.access = access
        self._links = MediaLinks()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            await self.app(scope, receive, send)
            return
        request = HTTPConnection(scope)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                self._add_headers(request, MutableHeaders(scope=message))
            elif message["type"] == "websocket.send" and self.access.serves_others:
                self._links.note(self._visitor(request), message.get("bytes") or b"")
            await send(message)

        refusal = self._refusal(request)
        if refusal is None:
            await self.app(scope, receive, send_with_headers)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await PlainTextResponse(refusal, 403)(scope, receive, send)

    def _refusal(self, request: HTTPConnection) -> str | None:
        access, host = self.access, request.headers.get("host", "")
        if not access.serves_others and not (request.client and is_loopback(request.client.host)):
            return "Sparafac serves this machine only."
        if not access.allows_host(_host_name(host)):
            return "Sparafac does not answer to this host name."
        # Streamlit would look up this machine's public address to judge a foreign origin.
        origin = request.headers.get("origin")
        if origin is not None and origin.partition("://")[2].lower() != host.lower():
            return "Sparafac does not answer to other sites."
        if access.user_header and not request.headers.get(access.user_header):
            return "Sign in first: this request names no user."
        if access.serves_others and not self._links.allows(self._visitor(request), _route(request)):
            return "This link belongs to another visitor."
        return None

    def _visitor(self, request: HTTPConnection) -> str | None:
        return visitor_name(self.access, request.headers, request.cookies)

    def _add_headers(self, request: HTTPConnection, headers: MutableHeaders) -> None:
        headers.append("Content-Security-Policy", _POLICY)
        headers["Referrer-Policy"] = "same-origin"
        is_page = headers.get("content-type", "").startswith("text/html")
        if self.access.serves_others and is_page:
            headers["Cache-Control"] = "no-store"
            visitor = request.cookies.get(COOKIE, "")
            if not (visitor.isalnum() and len(visitor) == 64):
                visitor = secrets.token_hex(32)
            secure = "; Secure" if request.url.scheme == "https" else ""
            attributes = f"Path=/; Max-Age={_COOKIE_SECONDS}; HttpOnly; SameSite=Lax{secure}"
            headers.append("Set-Cookie", f"{COOKIE}={visitor}; {attributes}")


def _route(request: HTTPConnection) -> str:
    """The path as the router sees it, without the prefix that a proxy may serve it under."""
    prefix = st.get_option("server.baseUrlPath").strip("/")
    return str(request.scope["path"]).removeprefix(f"/{prefix}" if prefix else "")


def _host_name(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""
