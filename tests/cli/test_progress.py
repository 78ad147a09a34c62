import sys

import pytest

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
