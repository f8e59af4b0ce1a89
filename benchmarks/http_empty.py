"""The HTTP server of `serve`, with a handler that does nothing. It prints its address."""

import sys
from threading import Event

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from roadtide._listen import address_of, listen
from roadtide.services.serve._serve import ServeOptions
from roadtide.services.serve._tally import Tally
from roadtide.web._server import answer_http


async def empty(_: Request) -> Response:
    return Response()


if __name__ == "__main__":
    app = Starlette(routes=[Route("/{path:path}", empty)])
    with listen("127.0.0.1:0", "--http") as listener:
        print(address_of(listener), flush=True)
        answer_http(ServeOptions(sys.argv[1]), listener, Tally(), Event(), lambda _: app)
