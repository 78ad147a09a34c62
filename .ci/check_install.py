"""Away from the checkout, run the demo from the git URL, and the app from the wheel."""

import json
import subprocess
import sys
import time
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.request import ProxyHandler, Request, build_opener

ROOT = Path(__file__).resolve().parents[1]


def installed(requirement: str, folder: Path) -> Path:
    """Return the command, in a new environment."""
    venv.create(folder / "env")
    pip = [sys.executable, "-m", "pip", "--python", folder / "env" / "bin" / "python", "install"]
    quietly = ["--quiet", "--disable-pip-version-check", "--no-compile"]
    subprocess.run([*pip, *quietly, requirement], cwd=folder, check=True)
    return folder / "env" / "bin" / "chronomix"


def run_demo(requirement: str, folder: Path) -> None:
    subprocess.run([installed(requirement, folder), "demo", "-o", "demo"], cwd=folder, check=True)
    if not any((folder / "demo").rglob("report.html")):
        sys.exit(f"The demo of {requirement} wrote no report.")
    print(f"The demo runs from {requirement}", flush=True)


def run_app(wheel: Path, folder: Path) -> None:
    command = [installed(f"{wheel}[app]", folder), "app", "--no-browser"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
        home, token = server.stdout.readline().split()[-1].split("?")

        def ask(path: str, method: str = "GET") -> bytes:
            request = Request(f"{home}{path}?{token}", method=method)
            return build_opener(ProxyHandler({})).open(request).read()

        try:
            for path in ("", "app.js", "app.css", "report.css"):
                ask(path)
            for path in ("runs", "runs/1/demo", "runs/1/analyse"):
                ask(path, "POST")
            while json.loads(ask("runs/1"))["status"] in ("waiting", "running"):
                time.sleep(0.5)
            ask("runs/1/report.html")
        finally:
            server.terminate()
    print(f"The app runs from {wheel.name}", flush=True)


def main() -> None:
    with TemporaryDirectory() as name:
        scratch = Path(name)
        # With no option, build makes the wheel from the source archive, and so checks both.
        build = [sys.executable, "-m", "build", "--outdir", scratch, ROOT]
        subprocess.run(build, check=True, stdout=subprocess.DEVNULL)
        with ThreadPoolExecutor() as pool:
            from_wheel = pool.submit(run_app, next(scratch.glob("*.whl")), scratch / "from-wheel")
            run_demo(f"git+{ROOT.as_uri()}", scratch / "from-git")
            from_wheel.result()


if __name__ == "__main__":
    main()
