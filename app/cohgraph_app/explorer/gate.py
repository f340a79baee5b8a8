"""What every request passes first: the check of its origin, and of the explorer's token."""

import hmac
from dataclasses import dataclass
from urllib.parse import quote, urlencode, urlsplit

from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

_HEALTH = "/_stcore/health"  # it says "ok" and no more, for a container's health check
_NO_TOKEN = """This explorer needs its token.

Open the address that ends in ?token=..., which cohgraph app printed when it started.
With Docker, docker compose logs app shows it. If someone else runs the explorer, ask them.
"""


@dataclass(frozen=True)
class Gate:
    """ASGI middleware. A browser gives the token once, in the address, and then in a cookie."""

    app: ASGIApp
    token: str | None
    cookie: str

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        answer = None if scope["type"] == "lifespan" else self._own_answer(HTTPConnection(scope))
        if answer is None:
            await self.app(scope, receive, send)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close", "code": 1008})
        else:
            await answer(scope, receive, send)

    def _own_answer(self, request: HTTPConnection) -> Response | None:
        """None for a request that may pass."""
        # Streamlit trusts every port of this machine, and a browser sends its cookies from each.
        origin = request.headers.get("origin")
        if origin and urlsplit(origin).netloc != request.headers.get("host"):
            return PlainTextResponse("Other sites cannot use this explorer.", 403)
        if not self.token or request.scope["path"] == _HEALTH:
            return None
        given = (request.query_params.get("token", ""), request.cookies.get(self.cookie, ""))
        if not any(hmac.compare_digest(text.encode(), self.token.encode()) for text in given):
            return PlainTextResponse(_NO_TOKEN, 403)
        if "token" not in request.query_params:
            return None
        answer = RedirectResponse(_without_token(request), 303)
        is_secure = request.scope["scheme"] == "https"
        answer.set_cookie(self.cookie, self.token, secure=is_secure, httponly=True, samesite="lax")
        return answer


def _without_token(request: HTTPConnection) -> str:
    """The same address. It is relative, so it holds behind a proxy and leads to no other host."""
    page = quote(request.scope["path"].rpartition("/")[2])
    query = urlencode([pair for pair in request.query_params.multi_items() if pair[0] != "token"])
    return f"./{page}?{query}" if query else f"./{page}"
