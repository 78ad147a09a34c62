import http.client
import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, urlsplit

import pytest

pytest.importorskip("starlette")


@dataclass
class Server:
    address: str
    folder: Path
    process: subprocess.Popen

    @property
    def port(self):
        return urlsplit(self.address).port

    @property
    def cookie(self):
        return {"Cookie": f"chronomix-{self.port}={self.address.partition('token=')[2]}"}

    def send(self, method, path, body=None, headers=None):
        """Return the response, with its body read. By default it has the cookie."""
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        connection.request(method, path, body, self.cookie if headers is None else headers)
        response = connection.getresponse()
        response.body = response.read()
        connection.close()
        return response

    def ask(self, method, path, body=None):
        response = self.send(method, path, body)
        assert response.status == 200, response.body
        return json.loads(response.body)

    def new_run(self, files):
        """Return its address, and its files' roles."""
        run = f"/runs/{self.ask('POST', '/runs')['number']}"
        for name, content in files.items():
            self.ask("PUT", f"{run}/files?name={quote(name)}", content)
        return run, self.ask("PUT", run, json.dumps({"change": "files"}))["roles"]

    def wait(self, run, is_reached):
        for _ in range(1200):
            if is_reached(state := self.ask("GET", run)):
                return state
            time.sleep(0.1)
        raise TimeoutError(state)


@contextmanager
def serving(folder, python_path=()):
    command = [sys.executable, "-m", "chronomix", "app", "--no-browser", "--folder", str(folder)]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CHRONOMIX_MIRROR", "no-mirror://none")
        patch.setenv("CHRONOMIX_CACHE", str(folder / "cache"))
        for place in python_path:
            patch.setenv("PYTHONPATH", str(place), prepend=os.pathsep)
        process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
    with process:
        try:
            yield Server(process.stdout.readline().split()[-1], folder, process)
        finally:
            process.kill()


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    here = Path(__file__).parent
    python_path = here.parent, here / "no_figures"
    with serving(tmp_path_factory.mktemp("app") / "runs", python_path) as running:
        yield running


@pytest.fixture
def start_server():
    return serving


@pytest.fixture
def page(browser, server):
    """Any error in the console, or a request to anywhere else, fails."""
    context, troubles = browser.new_context(viewport={"width": 1280, "height": 900}), []
    home = server.address.partition("?")[0]
    context.on("weberror", lambda error: troubles.append(error.error))
    context.on(
        "console", lambda said: "INTERNET_DISCONNECTED" in said.text or troubles.append(said.text)
    )
    context.on(
        "request", lambda sent: sent.url.startswith((home, "data:")) or troubles.append(sent.url)
    )
    context.set_default_timeout(60_000)
    page = context.new_page()
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto(server.address)
    yield page
    context.close()
    assert troubles == []
