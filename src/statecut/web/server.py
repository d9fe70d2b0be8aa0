"""The workbench's HTTP server. It listens on loopback, and answers only its own page."""

from __future__ import annotations

import itertools
import json
import secrets
import socket
from collections.abc import Callable
from pathlib import Path
from types import FrameType

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import HTTPConnection, Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from statecut import limits
from statecut.errors import ModelError, StatecutError
from statecut.formats.shipped import example_files, titles
from statecut.web.assets import page_parts, template
from statecut.web.drafts import Drafts
from statecut.web.errors import failure
from statecut.web.folder import ChangedOnDisk, Folder
from statecut.web.messages import OpenFile, PageState, Question, View
from statecut.web.worker import Worker

_QUICK_VIEWS = (View.LAYOUT, View.SHEET)  # which share the process of the edits
_HEADERS = {"Cache-Control": "no-store", "Referrer-Policy": "no-referrer", "X-Content-Type-Options": "nosniff"}


class Guard:
    """Refuses a wrong Host (a rebound name), a foreign Origin (another page) and a missing token (another user).

    The token is never a cookie, since a browser would send that to every other port of the machine too.
    """

    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self.app = app
        self.token = token.encode()
        self.hosts = {f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":  # the workbench has no other kind of socket
            await send({"type": "websocket.close", "code": 1008})
            return
        if self._allows(scope):
            await self.app(scope, receive, send)
            return
        refusal = PlainTextResponse("Open the address that 'statecut serve' printed, with its token.", 403, _HEADERS)
        await refusal(scope, receive, send)

    def _allows(self, scope: Scope) -> bool:
        request = HTTPConnection(scope)
        host = request.headers.get("host")
        if host not in self.hosts:
            return False
        own_origin = f"http://{host}"
        if request.headers.get("origin", own_origin) != own_origin:
            return False
        if "upgrade" in request.headers:
            return False
        is_page = scope["path"] == "/"
        token = request.query_params.get("token") if is_page else request.headers.get("x-statecut-token")
        return secrets.compare_digest((token or "").encode(), self.token)


async def _read_body(request: Request) -> bytearray:
    """Stops as soon as the body is too large."""
    body = bytearray()
    async for piece in request.stream():
        body += piece
        limits.require("file_bytes", len(body), "the upload is too large")
    return body


class Workbench:
    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self.drafts = Drafts(folder)
        # Edits, the stepper, studies and downloads do not wait behind a long analysis.
        self.workers = {view: Worker(folder.root) for view in View if view not in _QUICK_VIEWS}

    def close(self) -> None:
        for worker in self.workers.values():
            worker.close()

    async def page(self, request: Request) -> Response:
        nonce = secrets.token_urlsafe(16)
        text = nonce.join(page_parts())
        policy = (
            f"default-src 'none'; script-src 'nonce-{nonce}'; style-src 'unsafe-inline'; img-src data:; "
            "connect-src 'self'; frame-ancestors 'none'; base-uri 'none'; form-action 'none'"
        )
        return HTMLResponse(text, headers={**_HEADERS, "Content-Security-Policy": policy})

    async def api(self, request: Request) -> Response:
        action = request.path_params["action"]
        status = 200
        answer: object
        try:
            body = await _read_body(request)
            if action == "upload":
                answer = await run_in_threadpool(self.folder.describe, request.query_params["name"], bytes(body))
            else:
                answer = await run_in_threadpool(self._act, action, json.loads(body))
        except StatecutError as error:
            answer = failure(error)
            status = 409 if isinstance(error, ChangedOnDisk) else 400
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError, OSError) as error:
            answer = failure(StatecutError(f"this request cannot be served: {error!r}"))
            status = 400
        if isinstance(answer, bytes):
            return Response(answer, status, _HEADERS, "application/octet-stream")
        return Response(json.dumps(answer), status, _HEADERS, "application/json")

    def _act(self, action: str, state: PageState) -> object:
        """The answer to /api/ACTION: bytes to download, or else data for JSON."""
        folder = self.folder
        match action:
            case _ if action in tuple(View):
                view = View(action)
                return self.workers[View.EDIT if view in _QUICK_VIEWS else view].ask(
                    Question(view, state, folder.contents(state))
                )
            case "list":
                return {
                    "first": folder.first,
                    "files": folder.names(),
                    "examples": titles(),
                    "drafts": self.drafts.names(),
                }
            case "new":
                return self._new(state["name"], state.get("edit", {}).get("title", "untitled"))
            case "held":
                return folder.describe(state["name"], folder.held(state["key"]))
            case "keep":
                self.drafts.keep(state)
                return {}
            case "discard":
                self.drafts.discard(state)
                return {}
            case "restore":
                return self.drafts.restore(state["name"])
            case "open":
                return folder.open(state["name"])
            case "example":
                return [folder.describe(name, data) for name, data in example_files(state["name"]).items()]
            case "save":
                return folder.save(state)
            case "progress":
                reports = (worker.progress for worker in self.workers.values())
                return next(filter(None, reports), None)
            case "cancel":
                for view in state["views"]:
                    self.workers[view].cancel()
                return {}
            case _:
                raise ModelError(f"there is no action '{action}'")

    def _new(self, kind: str, stem: str) -> OpenFile:
        taken = {*self.folder.names(), *self.drafts.names()}
        names = (f"{stem}{f'_{copy}' * (copy > 1)}.yaml" for copy in itertools.count(1))
        return self.folder.describe(next(name for name in names if name not in taken), template(kind))


class _Server(uvicorn.Server):
    def __init__(self, bench: Workbench, port: int, token: str) -> None:
        routes = [Route("/", bench.page), Route("/api/{action}", bench.api, methods=["POST"])]
        config = uvicorn.Config(
            Guard(Starlette(routes=routes), port, token),
            timeout_graceful_shutdown=2,
            log_level="error",
            ws="none",
            lifespan="off",
            proxy_headers=False,
        )
        super().__init__(config)
        self._bench = bench

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        self._bench.close()  # a request that waits for a worker would hold up the exit
        super().handle_exit(sig, frame)


def _listen(port: int) -> socket.socket:
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except (OSError, OverflowError) as error:
        raise StatecutError(f"cannot listen on port {port}: {error}", remedy="Give another --port, or none.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def serve(start: Path, port: int, announce: Callable[[str], None]) -> None:
    """Runs until it is interrupted."""
    bench = Workbench(Folder(start))
    page_parts()  # so that a missing library is an error of the command
    token = secrets.token_urlsafe(32)
    with _listen(port) as listener:
        port = listener.getsockname()[1]  # the system chooses one in place of 0
        bench.workers[View.ANALYSIS].start()
        bench.workers[View.EDIT].start()
        try:
            announce(f"http://127.0.0.1:{port}/?token={token}")
            _Server(bench, port, token).run([listener])
        except KeyboardInterrupt:
            pass
        finally:
            bench.close()
