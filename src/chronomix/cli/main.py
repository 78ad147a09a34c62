"""The `chronomix` command: its subcommands, and how their troubles reach the user."""

import atexit
import gc
import os
import shlex
import sys
import warnings
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperCommand

from chronomix.cli import app as serving
from chronomix.cli.download import download
from chronomix.cli.finished_fits import compare, enrich, export, plan, test
from chronomix.cli.fit import demo, fit, predict
from chronomix.cli.inspect import inspect
from chronomix.cli.paper import evaluate, reproduce, simulate
from chronomix.errors import InputError, Question
from chronomix.messages import as_words, on_command_line
from chronomix.version import __version__

COMMANDS: tuple[Callable[..., None], ...] = (
    fit,
    serving.app,
    predict,
    inspect,
    test,
    enrich,
    compare,
    export,
    plan,
    download,
    evaluate,
    simulate,
    reproduce,
    demo,
)
# The libraries make some hundred thousand lasting objects, and a fit little garbage. At Python's
# own threshold, searching them again and again takes a tenth of a run.
COLLECT_AFTER = 1_000_000


class _Command(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        """The help in plain text, with the flags in sections and no Python types."""
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        parameters: list[Any] = self.get_params(ctx)
        for each in parameters:
            name, title, text = each.metavar or each.name.upper(), "Arguments", each.help or ""
            if each.param_type_name == "option":
                title = getattr(each, "rich_help_panel", None) or "Options"
                name = ", ".join(each.opts) + f" {name}" * (not each.is_flag)
                text += " Required." * each.required
                if not each.is_flag and each.default not in (None, ...):
                    text += f" By default {each.default}."
            sections.setdefault(title, []).append((name, text))
        for title, rows in sections.items():
            if rows:
                with formatter.section(title):
                    formatter.write_dl(rows)


def _expanding_home(command: Callable[..., None]) -> Callable[..., None]:
    """Expand ~ in every path, which a shell does not do after =, in quotes or on Windows."""

    def expanded(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(expanded, value))
        return Path(os.path.expanduser(value)) if isinstance(value, Path) else value

    @wraps(command)
    def run(**given: Any) -> None:
        command(**{name: expanded(value) for name, value in given.items()})

    return run


app = typer.Typer(
    name="chronomix",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 100},
)
for _command in COMMANDS:
    app.command(cls=_Command)(_expanding_home(_command))


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"chronomix {__version__}")
        raise typer.Exit


@app.callback()
def _top_level(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Analyse time-course gene expression.

    Try `chronomix demo`, then `chronomix fit TABLE -o DIR`; or `chronomix app` for a page.
    """


class _Outlet:
    """A stream whose reader may go away, as `head` does. The work goes on, and says no more."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def main(arguments: list[str] | None = None) -> None:
    """Run the command line. Exits with 0, with 2 for bad input or usage, or 130 on Ctrl-C."""
    # Arrow's own allocator reserves a gigabyte, which counts against a scheduler's `ulimit -v`.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    # The cores are shared out by --jobs, so BLAS need not start a thread for each.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(COLLECT_AFTER)
    # Nor need the garbage be searched as the process ends.
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        # A gene's name or a Greek letter must not end a run on a legacy terminal.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    with (
        redirect_stdout(_Outlet(sys.stdout)),
        redirect_stderr(_Outlet(sys.stderr)),
        on_command_line(),
        warnings.catch_warnings(),
    ):
        warnings.showwarning = _show_warning
        # joblib renews a worker that has grown large, and no task is lost.
        warnings.filterwarnings("ignore", "A worker stopped while some jobs")
        _run(arguments)


def _run(arguments: list[str] | None) -> None:
    try:
        # On Windows, Typer would take a pattern of --columns for one of files.
        app(arguments, prog_name="chronomix", windows_expand_args=False)
    except Question as question:
        if not (question.choices and _is_terminal()):
            _fail(str(question))
        _run([*(sys.argv[1:] if arguments is None else arguments), *_answer(question)])
    except InputError as error:
        _fail(str(error))
    except MemoryError:
        _fail("Out of memory. Try fewer --jobs, fewer --clusters or a smaller table.")
    except OSError as error:
        place = f"{os.fsdecode(error.filename)}: " if error.filename else ""
        _fail(f"{place}{error.strerror or error}")
    except KeyboardInterrupt:
        sys.exit(130)


def _is_terminal() -> bool:
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stderr))


def _answer(question: Question) -> list[str]:
    """Let the user pick one of the question's choices, and return its flags."""
    typer.echo(str(question), err=True)
    numbers = [str(number) for number in range(1, len(question.choices) + 1)]
    picked = None
    while picked not in numbers:
        try:
            picked = typer.prompt("Type a number, or q to stop", err=True).strip()
        except typer.Abort:
            sys.exit(130)
        if picked == "q":
            sys.exit(2)
    words = as_words(question.choices[numbers.index(picked)])
    typer.echo(f"Next time, add: {shlex.join(words)}", err=True)
    return words


def _show_warning(message: Warning | str, *_where: Any, **_how: Any) -> None:
    typer.echo(f"Warning: {message}", err=True)


def _fail(message: str) -> NoReturn:
    typer.echo(f"Error: {message}", err=True)
    sys.exit(2)
