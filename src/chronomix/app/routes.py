"""What the page can ask for."""

import json
import shutil
from collections import deque
from collections.abc import AsyncIterator
from contextlib import suppress
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from tempfile import NamedTemporaryFile, TemporaryDirectory, TemporaryFile
from typing import Any

from anyio import Lock, to_thread
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, JSONResponse, Response, StreamingResponse
from starlette.routing import Route

from chronomix.annotation.organisms.catalogue import COMMON
from chronomix.app.changes import ASKED, Change, typed_option
from chronomix.app.design import coming_design, finished_design
from chronomix.app.queue import Job, Queue
from chronomix.app.reading import forget_readings, reading_of
from chronomix.app.runs import DONE, DRAFT, FAILED, Run, Runs
from chronomix.app.settings import FILE_ROLES, KINDS, MORE
from chronomix.app.wording import corrections_in_words, in_words, setting_in_words
from chronomix.data.description import design_in_words
from chronomix.datasets.treatment import write_demo_input
from chronomix.errors import InputError
from chronomix.genes.contrast_text import name_and_text
from chronomix.messages import as_words

# Of all the files of one run, and of one change to its settings.
MOST_BYTES, MOST_SETTINGS_BYTES = 4 * 10**9, 20 * 10**6
MOST_NAME = 100
_SCRIPTS = ("app", "common", "files", "design", "samples", "pictures", "questions", "runs")
_PAGE = {
    "": ("app/page/index.html", "text/html"),
    "report.css": ("report/templates/report.css", "text/css"),
    "app.css": ("app/page/app.css", "text/css"),
    **{f"{name}.js": (f"app/page/{name}.js", "text/javascript") for name in _SCRIPTS},
}
# The files of a result that the page links to, each with the command that makes it on demand.
WORKBOOK = "results.xlsx"
_OFFERED = {
    "report.html": [],
    WORKBOOK: ["export", ".", "-o", WORKBOOK],
    "plan.html": ["plan", "."],
}
# A report is one file, which asks for nothing else.
_REPORT_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)
_OPEN = (DRAFT, FAILED)


class Routes:
    def __init__(self, runs: Runs) -> None:
        self._runs, self._queue = runs, Queue(runs)
        # Runs are changed and read one at a time, which also bounds the memory.
        self._turn = Lock()
        # The page sends a change again if it heard no answer.
        self._seen: deque[str] = deque(maxlen=100)

    def application(self) -> Starlette:
        one = "/runs/{number:int}"
        actions = (self.demo, self.name, self.analyse, self.cancel, self.copy, self.ask, self.make)
        routes = [
            Route("/runs", self.listing),
            Route("/runs", self.new, methods=["POST"]),
            Route(one, self.state),
            Route(one, self.change, methods=["PUT"]),
            Route(one, self.delete, methods=["DELETE"]),
            Route(f"{one}/files", self.upload, methods=["PUT"]),
            *(Route(f"{one}/{each.__name__}", each, methods=["POST"]) for each in actions),
            Route(f"{one}/design", self.design),
            Route(f"{one}/results.zip", self.archive),
            *(Route(f"{one}/{name}", self.offered) for name in _OFFERED),
            *(Route(f"/{name}", self.page) for name in _PAGE),
        ]
        troubles = (HTTPException, InputError, OSError, MemoryError, ClientDisconnect)
        return Starlette(routes=routes, exception_handlers=dict.fromkeys(troubles, _refusal))

    async def page(self, request: Request) -> Response:
        path, kind = _PAGE[request.url.path[1:]]
        return Response((files("chronomix") / path).read_bytes(), media_type=kind)

    async def listing(self, request: Request) -> Response:
        known = {
            "organisms": [(each.name, each.latin) for each in COMMON],
            "most_bytes": MOST_BYTES,
            "file_roles": FILE_ROLES,
            "kinds": KINDS,
            "more": MORE,
            "folder": str(self._runs.folder),
        }
        return JSONResponse({"runs": [_overview(run) for run in self._runs.all()], **known})

    async def new(self, request: Request) -> Response:
        return self._described(self._runs.new())

    async def copy(self, request: Request) -> Response:
        async with self._turn:
            return self._described(self._runs.new(like=self._run(request)))

    async def state(self, request: Request) -> Response:
        return self._described(self._run(request))

    async def name(self, request: Request) -> Response:
        run, name = self._run(request), request.query_params.get("name", "")
        run.update(name=" ".join(name.split())[:MOST_NAME])
        return self._described(run)

    async def delete(self, request: Request) -> Response:
        async with self._turn:
            shutil.rmtree(self._idle_run(request).folder)
        return JSONResponse({})

    async def upload(self, request: Request) -> Response:
        run, name = self._run(request, *_OPEN), request.query_params.get("name", "")
        path = run.place_for(name)
        room = MOST_BYTES - sum(size for own, size in run.sizes().items() if own != name)
        with NamedTemporaryFile(dir=run.files.parent, delete=False) as file:
            try:
                async for part in _body(request, room):
                    file.write(part)
                file.close()
                async with self._turn:
                    # The run may have begun meanwhile.
                    _move_in(self._run(request, *_OPEN), Path(file.name), path)
            finally:
                Path(file.name).unlink(missing_ok=True)
        return JSONResponse({})

    async def demo(self, request: Request) -> Response:
        async with self._turn:
            run = self._run(request, *_OPEN)
            with TemporaryDirectory(dir=run.files.parent) as folder:
                for path in await to_thread.run_sync(write_demo_input, Path(folder)):
                    _move_in(run, path, run.files / path.name)
            await to_thread.run_sync(Change(run).files)
            run.update(name="Demo")
        return self._described(run)

    async def change(self, request: Request) -> Response:
        record, key = await _json(request), request.query_params.get("key", "")
        async with self._turn:
            change = Change(run := self._run(request, *_OPEN))
            if not key or key not in self._seen:
                await to_thread.run_sync(change.make, record)
                self._seen.append(key)
        return self._described(run, change.notices)

    async def design(self, request: Request) -> Response:
        async with self._turn:
            run = self._run(request)
            if run.state.status in _OPEN:
                await to_thread.run_sync(Change(run).files)
            work = finished_design if run.state.status == DONE else coming_design
            return JSONResponse(await to_thread.run_sync(work, run))

    async def analyse(self, request: Request) -> Response:
        """Nothing starts if something holds the run up, or if the page shows an earlier state."""
        async with self._turn:
            run = self._run(request, *_OPEN)
            await to_thread.run_sync(Change(run).files)
            revision = str(run.state.revision)
            if request.query_params.get("revision", revision) != revision:
                notice = (
                    "This run was changed in another tab. Look it over, and press Analyse again."
                )
                return self._described(run, [notice])
            reading = await to_thread.run_sync(reading_of, run)
            if not await to_thread.run_sync(lambda: reading.checking.error) and reading.expression:
                run.update(design=design_in_words(reading.expression.course))
                self._queue.add(run, Job(run.state.settings.words(".")))
                forget_readings()
        return self._described(run)

    async def ask(self, request: Request) -> Response:
        """Add a contrast, an outcome or a threshold to a finished run."""
        record, run = await _json(request), self._idle_run(request, DONE)
        name, value = record.get("name"), record.get("value")
        if name not in (*ASKED, "min_fold") or not isinstance(value, str):
            raise InputError("That is no question for a run. Load the page again.")
        given = typed_option(name, value)

        def then() -> None:
            """The command that repeats the run asks it too. A contrast replaces one of its name."""
            settings, new = run.state.settings, given
            if name in ASKED:
                earlier = [*settings.options.get(name, []), value]
                new = list({name_and_text(each)[0]: each for each in earlier}.values())
            run.enter(replace(settings, options=settings.options | {name: new}))
            (run.folder / WORKBOOK).unlink(missing_ok=True)

        self._queue.add(run, Job(["test", ".", *as_words({name: given})], then))
        return self._described(run)

    async def make(self, request: Request) -> Response:
        run = self._idle_run(request, DONE)
        if not (words := _OFFERED.get(request.query_params.get("name", ""))):
            raise HTTPException(404, "There is no such file to make.")
        self._queue.add(run, Job(words))
        return self._described(run)

    async def cancel(self, request: Request) -> Response:
        self._queue.cancel(run := self._run(request))
        return self._described(run)

    async def offered(self, request: Request) -> Response:
        path = self._run(request, DONE).folder / request.url.path.rpartition("/")[2]
        if not path.is_file():
            raise HTTPException(404, f"{path.name} is not in the run's folder.")
        return FileResponse(path, headers={"Content-Security-Policy": _REPORT_POLICY})

    async def archive(self, request: Request) -> Response:
        run = self._run(request, DONE)

        def parts() -> Any:
            with TemporaryFile() as file:
                run.pack(file)
                file.seek(0)
                yield from iter(lambda: file.read(2**20), b"")

        return StreamingResponse(parts(), media_type="application/zip")

    def _run(self, request: Request, *statuses: str) -> Run:
        if (run := self._runs.find(request.path_params["number"])) is None:
            raise HTTPException(404, "There is no such run.")
        if statuses and run.state.status not in statuses:
            raise HTTPException(
                409, f"This run is {run.state.status} by now, so that can't be done."
            )
        return run

    def _idle_run(self, request: Request, *statuses: str) -> Run:
        if (run := self._run(request, *statuses)) in self._queue.jobs:
            raise HTTPException(409, "This run is at work. Wait for it, or cancel that.")
        return run

    def _described(self, run: Run, notices: Any = ()) -> Response:
        # The job first: once it is gone, the state holds how it ended.
        job, state = self._queue.jobs.get(run), run.state
        record = _overview(run) | {
            "revision": state.revision,
            "options": state.settings.options,
            "can_undo": bool(state.earlier),
            "error": "" if state.choices else in_words(state.error, run.folder),
            "sizes": run.sizes(),
            "folder": str(run.folder),
            "job": job and {"is_waiting": job.process is None, "stages": [*job.stages.values()]},
            "made": [name for name in _OFFERED if (run.folder / name).is_file()],
            "notices": list(notices),
        }
        if state.status == DONE:
            record |= {"command": state.settings.command(), "python": state.settings.python()}
        return JSONResponse(record)


def _overview(run: Run) -> dict[str, Any]:
    """What tells a run from the others."""
    state = run.state
    options = state.settings.options
    return {
        **{name: getattr(state, name) for name in ("name", "created", "status", "design")},
        "number": run.number,
        "roles": state.settings.roles,
        "settings": {name: setting_in_words(name, value) for name, value in options.items()},
        "corrections": corrections_in_words(state.settings.corrections),
    }


def _move_in(run: Run, source: Path, place: Path) -> None:
    place.parent.mkdir(parents=True, exist_ok=True)
    source.replace(place)
    run.update(arrived=[*run.state.arrived, place.relative_to(run.files).as_posix()])


async def _json(request: Request) -> dict[str, Any]:
    text = b"".join([part async for part in _body(request, MOST_SETTINGS_BYTES)])
    with suppress(ValueError, RecursionError):
        if isinstance(record := json.loads(text), dict):
            return record
    return {}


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


async def _refusal(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return JSONResponse({"error": error.detail}, error.status_code)
    text = error.strerror if isinstance(error, OSError) else str(error)
    return JSONResponse({"error": text or "Out of memory, or cut off. Try again."}, 400)
