import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from chronomix.messages import on_command_line

from support import public_data


@pytest.fixture(scope="session")
def shared():
    return public_data()


@pytest.fixture(autouse=True)
def flags_in_messages():
    with on_command_line():
        yield


@pytest.fixture(scope="session", autouse=True)
def saved_sources(shared, tmp_path_factory):
    """Whatever is downloaded comes from the saved copies, through a server on loopback."""
    handler = partial(SimpleHTTPRequestHandler, directory=shared / "data/mirror")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("CHRONOMIX_MIRROR", f"http://127.0.0.1:{server.server_port}/")
            patch.setenv("CHRONOMIX_CACHE", str(tmp_path_factory.mktemp("cache")))
            patch.setenv("no_proxy", "127.0.0.1")
            yield
        server.shutdown()
