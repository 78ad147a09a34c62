"""A command that the app started. It names its stage every second, and stops with its input."""

import os
import signal
import threading

from chronomix.cli import progress
from chronomix.cli.main import main


def _stop_with_the_input() -> None:
    while os.read(0, 1024):
        pass
    signal.raise_signal(signal.SIGINT)


if __name__ == "__main__":
    # A shell starts a server in the background deaf to this signal, and its children too.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    progress.FIRST_SECONDS = progress.LONGEST_SECONDS = 1.0
    threading.Thread(target=_stop_with_the_input, daemon=True).start()
    main()
