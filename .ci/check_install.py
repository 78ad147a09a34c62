"""Run the demo away from the checkout, installed from the wheel and from the git URL."""

import subprocess
import sys
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[1]


def run_demo(requirement: str, folder: Path) -> None:
    venv.create(folder / "env", with_pip=True)
    programs = folder / "env" / "bin"
    install = ["install", "--quiet", "--disable-pip-version-check", "--no-compile", requirement]
    subprocess.run([programs / "pip", *install], cwd=folder, check=True)
    subprocess.run([programs / "chronomix", "demo", "-o", "demo"], cwd=folder, check=True)
    if not any((folder / "demo").rglob("report.html")):
        sys.exit(f"The demo of {requirement} wrote no report.")
    print(f"The demo runs from {requirement}", flush=True)


def main() -> None:
    with TemporaryDirectory() as name:
        scratch = Path(name)
        # With no option, build makes the wheel from the source archive, and so checks both.
        build = [sys.executable, "-m", "build", "--outdir", scratch, ROOT]
        subprocess.run(build, check=True, stdout=subprocess.DEVNULL)
        requirements = str(next(scratch.glob("*.whl"))), f"git+{ROOT.as_uri()}"
        with ThreadPoolExecutor() as pool:
            list(pool.map(run_demo, requirements, (scratch / "from-wheel", scratch / "from-git")))


if __name__ == "__main__":
    main()
