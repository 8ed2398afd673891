"""The page's routes, and how their work is queued."""

import asyncio
import traceback
from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import PureWindowsPath

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from factormodel.support.errors import InputError, printable
from factormodel.support.size_limits import check_size
from factormodel.web import book_views, downloads, stress_views, trade_views
from factormodel.web.address import Address, FieldError
from factormodel.web.rendering import html
from factormodel.workflows.desk import Desk

View = Callable[[Address], Response]

_QUEUES: list[dict[str, View]] = [
    {"/": book_views.page},
    {"/search": trade_views.found, "/row": trade_views.row},
    {
        "/view/book": book_views.book,
        "/view/whatif": trade_views.form,
        "/view/stress": stress_views.form,
        "/view/file": book_views.holdings_file,
        "/answer": trade_views.answer,
        "/shock": stress_views.own,
    },
    {"/size": trade_views.size, "/hedge": trade_views.hedge},
    {"/trades.csv": downloads.trades, "/what-if.xlsx": downloads.workbook},
    {
        "/over-time": book_views.over_time,
        "/sweep": trade_views.sweep,
        "/scenarios": stress_views.usual,
    },
]
"""Each queue works on one request at a time, so that a slow sweep never holds up an edit."""

_FAULT = "This is a fault in factormodel, not in your input. The terminal has its details."


def application(desk: Desk) -> Starlette:
    routes: list[Route | Mount] = [
        Route("/upload", partial(_upload, desk), methods=["POST"]),
        Mount("/static", StaticFiles(packages=[("factormodel.web", "static")])),
    ]
    for views in _QUEUES:
        turn = asyncio.Lock()
        routes += [Route(path, _endpoint(desk, view, turn)) for path, view in views.items()]
    return Starlette(routes=routes)


def _endpoint(
    desk: Desk, view: View, turn: asyncio.Lock
) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        async with turn:
            # The page drops a request when a newer one replaces it, and nobody waits for its work.
            if await request.is_disconnected():
                return Response(status_code=204)
            address = Address(desk, dict(request.query_params))
            return await run_in_threadpool(_explained, partial(view, address))

    return endpoint


def _explained(work: Callable[[], Response]) -> Response:
    """Bad input gets the message that the command line gives."""
    try:
        return work()
    except InputError as error:
        field = error.field if isinstance(error, FieldError) else ""
        return html("refusal.html", 422, message=str(error), field=field)
    except Exception:
        traceback.print_exc()
        return html("refusal.html", 500, message=_FAULT, field="")


async def _upload(desk: Desk, request: Request) -> Response:
    """The body is the file's content. Its name only labels the book."""
    name = printable(PureWindowsPath(request.query_params.get("name", "")).name) or "holdings"
    content = bytearray()
    try:
        stated = request.headers.get("content-length", "")
        check_size(int(stated) if stated.isdecimal() else 0, name)
        async for part in request.stream():
            content += part
            check_size(len(content), name)
    except InputError as error:
        return html("refusal.html", 413, message=str(error), field="")

    def taken() -> Response:
        return JSONResponse({"opened": desk.take(bytes(content), name), "books": list(desk.books)})

    return await run_in_threadpool(_explained, taken)
