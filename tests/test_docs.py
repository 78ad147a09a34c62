"""Every ```python and ```sh block of a page runs, in order, in an empty folder."""

import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

import chronomix
from chronomix.cli.main import main

from support import words_in_a_shell

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^( *)```(python|sh)\n(.*?)^\1```", re.DOTALL | re.MULTILINE)


def examples(page):
    """(language, code) pairs. Blank lines in front give tracebacks the page's line numbers."""
    text = page.read_text(encoding="utf-8")
    return [
        (block[2], "\n" * text.count("\n", 0, block.start(3)) + textwrap.dedent(block[3]))
        for block in BLOCK.finditer(text)
    ]


PAGES = [page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if examples(page)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.only_figures
def test_the_examples_of_a_page_run(page, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    monkeypatch.setenv("MPLBACKEND", "agg")
    names = {"__name__": "__main__"}
    for language, code in examples(page):
        if language == "python":
            exec(compile(code, str(page), "exec"), names)
        else:
            for line in code.replace("\\\n", "").strip().splitlines():
                if made := re.fullmatch(r"chronomix demo -o (\w+) --quiet", line):
                    shutil.copytree(request.getfixturevalue("demo").folder, made[1])
                else:
                    run(line)


def run(line):
    """A lone command of ours runs in this process, which has its libraries loaded."""
    if re.fullmatch(r"chronomix [^|&;<>]+", line):
        with pytest.raises(SystemExit, match=r"^0$"):
            main(words_in_a_shell(line))
    else:
        command = ["bash", "-e", "-o", "pipefail", "-c", line]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, f"{line}\n{done.stdout}{done.stderr}"


def test_the_manual_has_examples_to_run():
    assert ROOT / "docs" / "steps.md" in PAGES


def test_the_citation_names_this_version():
    assert f"\nversion: {chronomix.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def test_the_page_for_r_gets_data_frames_back(tmp_path):
    check = ["Rscript", "-e", 'find.package(c("DESeq2", "reticulate"))']
    if not shutil.which("Rscript") or subprocess.run(check, capture_output=True).returncode:
        pytest.skip("no R with DESeq2 and reticulate")
    (code,) = re.findall(r"```r\n(.*?)```", (ROOT / "docs/from_r.md").read_text("utf-8"), re.DOTALL)
    code += """
    stopifnot(is.data.frame(genes), identical(genes$gene, rownames(dds)))
    up <- rowData(dds)$trueBeta > 0
    stopifnot(abs(cor(up, rowData(dds)$cluster, use = "complete.obs")) > 0.9)
    """
    (tmp_path / "page.R").write_text(code)
    place = {"cwd": tmp_path, "env": os.environ | {"RETICULATE_PYTHON": sys.executable}}
    done = subprocess.run(["Rscript", "page.R"], capture_output=True, text=True, **place)
    assert done.returncode == 0, done.stderr
