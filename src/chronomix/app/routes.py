"""What the page can ask for."""

import json
import shutil
from collections.abc import AsyncIterator, Callable
from dataclasses import asdict, replace
from importlib.resources import files
from pathlib import Path
from tempfile import NamedTemporaryFile, TemporaryDirectory, TemporaryFile
from typing import Any

from anyio import CapacityLimiter, to_thread
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, JSONResponse, Response, StreamingResponse
from starlette.routing import Route

from chronomix.annotation.organisms.catalogue import COMMON
from chronomix.app import design
from chronomix.app.queue import Queue
from chronomix.app.roles import with_roles
from chronomix.app.runs import DONE, DRAFT, FAILED, RUNNING, Run, Runs
from chronomix.app.settings import CORRECTED, TABLE, Settings
from chronomix.datasets.files import write_demo_input
from chronomix.errors import InputError

# Of all the files of one run, and of its settings.
MOST_BYTES, MOST_SETTINGS_BYTES = 4 * 10**9, 20 * 10**6
_PAGE = {
    "": ("app/page/index.html", "text/html"),
    "report.css": ("report/templates/report.css", "text/css"),
    "app.css": ("app/page/app.css", "text/css"),
    **{
        f"{name}.js": (f"app/page/{name}.js", "text/javascript")
        for name in ("app", "common", "files", "design", "samples", "pictures")
    },
}
# The report is one file, which asks for nothing else.
_REPORT_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)


class Routes:
    def __init__(self, runs: Runs) -> None:
        self._runs, self._queue = runs, Queue(runs)
        # Tables are read one at a time, which bounds the memory.
        self._reading = CapacityLimiter(1)

    def application(self) -> Starlette:
        one = "/runs/{number:int}"
        routes = [
            Route("/runs", self.listing),
            Route("/runs", self.new, methods=["POST"]),
            Route(one, self.state),
            Route(one, self.enter, methods=["PUT"]),
            Route(one, self.discard, methods=["DELETE"]),
            Route(f"{one}/files", self.upload, methods=["PUT"]),
            *(
                Route(f"{one}/{each.__name__}", each, methods=["POST"])
                for each in (self.roles, self.demo, self.analyse, self.cancel, self.copy)
            ),
            Route(f"{one}/design", self.design),
            Route(f"{one}/samples", self.samples),
            Route(f"{one}/report.html", self.report),
            Route(f"{one}/samples.tsv", self.sheet),
            Route(f"{one}/results.zip", self.archive),
            *(Route(f"/{name}", self.page) for name in _PAGE),
        ]
        troubles = (HTTPException, InputError, OSError, MemoryError, ClientDisconnect)
        return Starlette(routes=routes, exception_handlers=dict.fromkeys(troubles, _refusal))

    async def page(self, request: Request) -> Response:
        path, kind = _PAGE[request.url.path[1:]]
        return Response((files("chronomix") / path).read_bytes(), media_type=kind)

    async def listing(self, request: Request) -> Response:
        states = [(run.number, run.state) for run in self._runs.all()]
        runs = [
            {"number": number, "created": state.created, "status": state.status}
            | {"tables": [name for name, role in state.settings.roles.items() if role == TABLE]}
            for number, state in states
        ]
        organisms = [(each.name, each.latin) for each in COMMON]
        known = {"organisms": organisms, "most_bytes": MOST_BYTES}
        return JSONResponse({"runs": runs, "folder": str(self._runs.folder), **known})

    async def new(self, request: Request) -> Response:
        return self._described(self._runs.new())

    async def copy(self, request: Request) -> Response:
        return self._described(self._runs.new(like=self._run(request)))

    async def state(self, request: Request) -> Response:
        return self._described(self._run(request))

    async def discard(self, request: Request) -> Response:
        shutil.rmtree(self._run(request, DRAFT, FAILED).folder)
        return JSONResponse({})

    async def upload(self, request: Request) -> Response:
        run = self._run(request, DRAFT, FAILED)
        path = run.place_for(request.query_params.get("name", ""))
        room = MOST_BYTES - sum(run.sizes().values())
        with NamedTemporaryFile(dir=run.files.parent, delete=False) as file:
            try:
                async for part in _body(request, room):
                    file.write(part)
                file.close()
                # The run may have begun meanwhile.
                self._run(request, DRAFT, FAILED)
                path.parent.mkdir(parents=True, exist_ok=True)
                Path(file.name).replace(path)
            finally:
                Path(file.name).unlink(missing_ok=True)
        return JSONResponse({})

    async def demo(self, request: Request) -> Response:
        run = self._run(request, DRAFT, FAILED)
        with TemporaryDirectory() as folder:
            for path in await self._slowly(write_demo_input, Path(folder)):
                shutil.move(path, run.files / path.name)
        return await self.roles(request)

    async def roles(self, request: Request) -> Response:
        """New files are new samples, so what was edited of the old ones goes."""
        roles = await self._slowly(with_roles, self._run(request, DRAFT, FAILED))
        run = self._run(request, DRAFT, FAILED)
        old = run.state.settings
        has_news = {roles[name] for name in roles.keys() - old.roles} & {TABLE, "samples"}
        run.enter(replace(old, roles=roles, sheet=None if has_news else old.sheet))
        return self._described(run)

    async def enter(self, request: Request) -> Response:
        text = b"".join([part async for part in _body(request, MOST_SETTINGS_BYTES)])
        try:
            record = json.loads(text)
        except ValueError:
            record = None
        run = self._run(request, DRAFT, FAILED)
        run.enter(Settings.of(record))
        return JSONResponse({})

    async def design(self, request: Request) -> Response:
        return JSONResponse(await self._slowly(design.understood, self._run(request)))

    async def samples(self, request: Request) -> Response:
        return JSONResponse(await self._slowly(design.checked, self._run(request)))

    async def analyse(self, request: Request) -> Response:
        run = self._run(request, DRAFT, FAILED)
        run.state.settings.python()  # Refuses what can't be a command.
        self._queue.add(run)
        return self._described(run)

    async def cancel(self, request: Request) -> Response:
        self._queue.cancel(run := self._run(request))
        return self._described(run)

    async def report(self, request: Request) -> Response:
        path = _existing(self._run(request, DONE).folder / "report.html")
        return FileResponse(path, headers={"Content-Security-Policy": _REPORT_POLICY})

    async def sheet(self, request: Request) -> Response:
        return FileResponse(
            _existing(self._run(request).folder / CORRECTED), filename="samples.tsv"
        )

    async def archive(self, request: Request) -> Response:
        run = self._run(request, DONE)

        def parts() -> Any:
            with TemporaryFile() as file:
                run.pack(file)
                file.seek(0)
                yield from iter(lambda: file.read(2**20), b"")

        headers = {"Content-Disposition": f'attachment; filename="{run.folder.name}.zip"'}
        return StreamingResponse(parts(), media_type="application/zip", headers=headers)

    def _run(self, request: Request, *statuses: str) -> Run:
        if (run := self._runs.find(request.path_params["number"])) is None:
            raise HTTPException(404, "There is no such run.")
        if statuses and run.state.status not in statuses:
            raise HTTPException(409, f"This run is {run.state.status}. Load the page again.")
        return run

    def _described(self, run: Run) -> Response:
        state = run.state
        record = asdict(state) | {"number": run.number, "sizes": run.sizes()}
        record |= {
            "folder": str(run.folder),
            "stage": self._queue.stage * (state.status == RUNNING),
        }
        if state.status == DONE:
            record |= {"command": state.settings.command(), "python": state.settings.python()}
        return JSONResponse(record)

    async def _slowly(self, work: Callable[[Any], Any], subject: Any) -> Any:
        return await to_thread.run_sync(work, subject, limiter=self._reading)


async def _body(request: Request, room: int) -> AsyncIterator[bytes]:
    """Refused before a byte is read, if it says that it is too long."""
    refusal = HTTPException(
        413,
        f"That is too much: the files of a run may have {MOST_BYTES / 1e9:g} GB in all. Compress "
        "them, or use chronomix fit, which has no such limit.",
    )
    if int(request.headers.get("content-length", 0)) > room:
        raise refusal
    async for part in request.stream():
        if (room := room - len(part)) < 0:
            raise refusal
        yield part


def _existing(path: Path) -> Path:
    if not path.is_file():
        raise HTTPException(404, f"{path.name} is not in the run's folder.")
    return path


async def _refusal(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return JSONResponse({"error": error.detail}, error.status_code)
    text = error.strerror if isinstance(error, OSError) else str(error)
    return JSONResponse({"error": text or "Out of memory, or cut off. Try again."}, 400)
