"""The HTTP server of `serve`, with a handler that does nothing. It prints its address.

The handler is a Starlette route or, given "bare" after the name, the whole ASGI application.
"""

import sys
from threading import Event

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import Receive, Scope, Send

from roadtide._listen import address_of, listen
from roadtide.services.serve._serve import ServeOptions
from roadtide.services.serve._tally import Tally
from roadtide.web._server import answer_http


async def empty(_: Request) -> Response:
    return Response()


async def bare(_: Scope, __: Receive, send: Send) -> None:
    headers = [(b"content-length", b"0")]
    await send({"type": "http.response.start", "status": 200, "headers": headers})
    await send({"type": "http.response.body"})


if __name__ == "__main__":
    app = bare if sys.argv[2:] == ["bare"] else Starlette(routes=[Route("/{path:path}", empty)])
    with listen("127.0.0.1:0", "--http") as listener:
        print(address_of(listener), flush=True)
        answer_http(ServeOptions(sys.argv[1]), listener, Tally(), Event(), lambda _: app)
