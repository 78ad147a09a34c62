"""`chronomix app`."""

import threading
import webbrowser
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from chronomix.cli.flags import flag, switch
from chronomix.errors import InputError


def app(
    port: Annotated[int, flag("N", "By default any that is free.", min=0, max=65535)] = 0,
    no_browser: Annotated[bool, switch("--no-browser", "Only print the address.")] = False,
    folder: Annotated[Path, flag("DIR", "Where the runs are kept.")] = Path("chronomix-runs"),
) -> None:
    """Open a page in the browser that takes you from your files to the report."""
    if not (find_spec("starlette") and find_spec("uvicorn")):
        raise InputError('The app is an extra. In the clone, install it with: pip install ".[app]"')

    from chronomix.app.server import serve

    def announce(address: str) -> None:
        typer.echo(f"chronomix is at {address}\nRuns are kept in {folder}. Ctrl-C stops it.")
        if not no_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    serve(folder, port, announce)
