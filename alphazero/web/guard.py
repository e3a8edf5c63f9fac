"""Keeps other sites' pages, which run in the same browser, away from this server."""

import ipaddress
from collections.abc import Collection
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

MAX_BODY_BYTES = 16 * 2**20
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


def _is_ours(host: str, names: Collection[str]) -> bool:
    """Another site can point a name of its own at this machine, but it cannot own an address."""
    try:
        name = urlsplit(f"//{host}").hostname or ""
        return name in names or ipaddress.ip_address(name).is_loopback or _is_open(names)
    except ValueError:
        return False


def _is_open(names: Collection[str]) -> bool:
    return "0.0.0.0" in names or "::" in names


class Guard:
    def __init__(self, app: ASGIApp, names: Collection[str]) -> None:
        """`names` are those that the server may be called by, besides a loopback address."""
        self._app, self._names = app, names

    def _refusal(self, headers: Headers) -> tuple[int, str] | None:
        host, length = headers.get("host", ""), headers.get("content-length", "0")
        if not _is_ours(host, self._names):
            return 403, "this server does not answer to that host name: start it with host=NAME"
        foreign = headers.get("origin", f"http://{host}").partition("://")[2] != host
        if foreign or headers.get("sec-fetch-site") in ("cross-site", "same-site"):
            is_link = headers.get("sec-fetch-dest") == "document"
            if foreign or not is_link:
                return 403, "requests from other sites are refused"
        if "transfer-encoding" in headers:
            return 411, "a request must state its length"
        if not length.isdecimal() or int(length) > MAX_BODY_BYTES:
            return 413, f"the page takes files of up to {MAX_BODY_BYTES >> 20} MB"
        return None

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        if scope["type"] != "lifespan" and (refusal := self._refusal(Headers(scope=scope))):
            await JSONResponse({"error": refusal[1]}, refusal[0])(scope, receive, send)
        else:
            await self._app(scope, receive, send_with_headers)
