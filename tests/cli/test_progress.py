import re
import sys
import time

import pytest

from chronomix.cli import progress
from chronomix.cli.progress import show_progress
from chronomix.parallel.progress import announce, track


@pytest.mark.parametrize(
    ("terminal", "quiet", "bar"), [(True, False, True), (False, False, False), (True, True, False)]
)
def test_a_bar_is_shown_on_a_terminal_only(terminal, quiet, bar, capsys, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    # Even where colour is forced, as in many a log, a bar is not.
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    with show_progress(quiet), track("Starts", 3) as advance:
        announce("961 fits [31²]")
        advance()
    out, err = capsys.readouterr()
    assert out == ""
    assert ("Starts" in err) == bar
    assert ("961 fits [31²]" in err) == (not quiet)


def test_a_log_gets_the_stage_in_plain_lines(capsys, monkeypatch):
    monkeypatch.setattr(progress, "FIRST_SECONDS", 0.05)
    with show_progress(), track("Clustering", 15) as advance:
        advance(6)
        lines, deadline = [], time.monotonic() + 60
        while not any("6 of" in line for line in lines) and time.monotonic() < deadline:
            lines += capsys.readouterr().err.splitlines()
            time.sleep(0.01)
    assert re.fullmatch(r"\[\d+ s\] Clustering 6 of 15", lines[-1])
