import gc
import os
import shutil
from contextlib import chdir, nullcontext, redirect_stdout
from io import StringIO
from types import SimpleNamespace
from uuid import uuid4

import pytest
from filelock import FileLock
from hypothesis import settings

from chronomix.cli.main import main
from chronomix.messages import on_command_line

from support import blank_figures, only_figures, public_data

# With all the libraries loaded, frequent collections are a good part of the time.
gc.set_threshold(100_000)

# The tests share the cores out among themselves, so a command takes one unless it is given --jobs.
os.environ["LOKY_MAX_CPU_COUNT"] = "1"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    return public_data()


@pytest.fixture(scope="session")
def demo(tmp_path_factory, worker_id):
    """What `chronomix demo` wrote and printed, beside an earlier demo's folder. One per run."""
    own = tmp_path_factory.getbasetemp()
    place = (own if worker_id == "master" else own.parent) / "demo"
    with FileLock(place.with_suffix(".lock")):
        if not (place / "printed.txt").exists():
            (place / "chronomix-demo").mkdir(parents=True)
            with (
                chdir(place),
                blank_figures(),
                redirect_stdout(StringIO()) as printed,
                pytest.raises(SystemExit, match=r"^0$"),
            ):
                main(["demo"])
            (place / "printed.txt").write_text(printed.getvalue(), "utf-8")
    return SimpleNamespace(
        folder=place / "chronomix-demo-2", printed=(place / "printed.txt").read_text("utf-8")
    )


def pytest_make_parametrize_id(val, argname):
    """Bytes can hold a time stamp, as gzip's do, and parallel workers must agree on names."""
    return argname if isinstance(val, bytes) else None


# `make test-quick` leaves out these files and folders, and the tests that need these fixtures.
SLOW_PLACES = (
    *("test_docs.py", "test_released_interface.py", "app", "cli", "parallel", "pipeline", "plot"),
    *("report", "paper/test_study.py", "annotation/test_organism.py", "timing"),
    *("results/test_loading.py", "results/test_released.py", "results/test_compare.py"),
    *("mixture/search", "mixture/test_estimator.py", "mixture/inference/test_engine.py"),
    *("mixture/inference/test_chain.py", "mixture/profiles/test_cohorts.py"),
    *("modules", "rhythms", "io/text/test_dialects.py", "io/design/test_readings.py", "planning"),
    *("genes/test_designs.py", "genes/test_factors.py", "genes/test_contrasts.py"),
    *("mixture/summaries/test_uncertainty.py", "results/test_workbook.py"),
)
SLOW_FIXTURES = {"shared", "browser"}


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: left out of `make test-quick`")
    config.addinivalue_line("markers", "figure_files: a folder's figures are written in full")
    config.addinivalue_line("markers", "only_figures(*names): these are, and no other is drawn")


def pytest_collection_finish():
    # pytest and Hypothesis search all objects for garbage several times. Those of imports are none.
    gc.freeze()


def pytest_collection_modifyitems(items):
    for item in items:
        place = item.nodeid.removeprefix("tests/")
        if place.startswith(SLOW_PLACES) or SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker("slow")


@pytest.fixture(autouse=True)
def blank_figure_files(request):
    """Unless the test is marked. A module's fixtures choose for themselves."""
    marked = request.node.get_closest_marker
    if some := marked("only_figures"):
        figures = only_figures(*some.args)
    else:
        figures = nullcontext() if marked("figure_files") else blank_figures()
    with figures:
        yield


@pytest.fixture(autouse=True)
def no_lines_of_progress(monkeypatch):
    """What a command prints must not depend on how busy the machine is."""
    monkeypatch.setattr("chronomix.cli.progress.FIRST_SECONDS", 3600.0)


@pytest.fixture(autouse=True)
def flags_in_messages(request):
    """Most tests look for a remedy by its flag, as the source spells it."""
    with nullcontext() if request.node.get_closest_marker("from_python") else on_command_line():
        yield


@pytest.fixture(autouse=True)
def downloads_stay_here(monkeypatch, tmp_path_factory):
    """No test may reach a real host, or the user's cache. Those that download start a server."""
    monkeypatch.setenv("CHRONOMIX_MIRROR", "no-mirror://none")
    monkeypatch.setenv("CHRONOMIX_CACHE", str(tmp_path_factory.getbasetemp() / f"cache-{uuid4()}"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")


OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="session")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    # The shell opens a page in a third of the time of the whole browser.
    names = "chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"
    found = filter(None, map(shutil.which, names))
    if (path := next(found, None)) is None:
        pytest.skip("no Chromium on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=OFFLINE)
