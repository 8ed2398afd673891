"""Lets in only the analyst's own browser, since holdings are confidential."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_NO_TOKEN = (
    "This page needs the token in the address that `factormodel serve` printed. Open that address "
    "first; your bookmarks will then work until the command stops."
)


class Guard:
    """Wraps the application. A request needs this host's name, no other site, and the token.

    The token comes in the printed address, and is then kept in a cookie that scripts cannot read.
    """

    def __init__(self, app: ASGIApp, port: int) -> None:
        self.token = secrets.token_urlsafe(32)
        self._app, self._tickets = app, list[str]()
        self._cookie = f"factormodel-{port}"
        suffix = "" if port == 80 else f":{port}"
        self._hosts = {f"127.0.0.1{suffix}", f"localhost{suffix}"}

    def new_ticket(self) -> str:
        """Stands for the token in one request."""
        self._tickets.append(secrets.token_urlsafe(32))
        return self._tickets[-1]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, headers = Request(scope), dict(_HEADERS)
        refusal = self._of_another_site(request)
        if not refusal and self._admits(request.query_params.get("token", "")):
            headers["Set-Cookie"] = (
                f"{self._cookie}={self.token}; Path=/; HttpOnly; SameSite=Strict"
            )
        elif not refusal and not _same(request.cookies.get(self._cookie, ""), self.token):
            refusal = _NO_TOKEN

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(headers)
            await send(message)

        app = PlainTextResponse(refusal, 403) if refusal else self._app
        await app(scope, receive, send_with_headers)

    def _of_another_site(self, request: Request) -> str:
        """Why the request is refused; empty if it is not.

        A hostile name can be pointed at this computer, and another port of it is another site, though
        browsers send it the same cookies.
        """
        host = request.headers.get("host", "").lower()
        if host not in self._hosts:
            return "This page answers only to the address that `factormodel serve` printed."
        origin, referrer = (request.headers.get(name) for name in ("origin", "referer"))
        is_foreign = (
            request.headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
            or origin not in (None, f"http://{host}")
            or not (referrer is None or referrer.startswith(f"http://{host}/"))
        )
        if is_foreign:
            return "Requests from other sites are refused. Paste the address into the address bar."
        return ""

    def _admits(self, given: str) -> bool:
        for ticket in self._tickets:
            if _same(given, ticket):
                self._tickets.remove(ticket)
                return True
        return _same(given, self.token)


def _same(given: str, secret: str) -> bool:
    return secrets.compare_digest(given.encode(errors="replace"), secret.encode())
