"""What several files of tests need."""

import os
import subprocess
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import pytest

from chronomix.pipeline.log import Log
from chronomix.pipeline.steps import plan_fit
from chronomix.plot import figures
from chronomix.preprocessing.kinds import TRANSFORMS

BLANK = b'<svg xmlns="http://www.w3.org/2000/svg"/>'


def public_data():
    """The folder of public data and reference results, named by CHRONOMIX_SHARED."""
    default = Path(__file__).resolve().parents[2] / "shared"
    folder = Path(os.environ.get("CHRONOMIX_SHARED", default))
    if not (folder / "data").is_dir():
        pytest.skip("no public data: set CHRONOMIX_SHARED to the folder that holds data/")
    return folder


def prepare(course, transform="auto", **options):
    """All that `cluster` does before the fit."""
    log, given = Log(verbose=False), options | {"transform": transform}
    expression, fit, profiles = plan_fit(course, given, log)
    steps = (*expression.table.steps, *profiles.steps)
    return SimpleNamespace(
        rows=profiles.rows,
        columns=profiles.columns,
        samples=expression.samples,
        transforms=[step.name for step in steps if step.name in TRANSFORMS],
        notes=log.notes,
        steps={step.name: step for step in steps},
        fit=fit,
    )


def blank_figures():
    """Writing a folder's figures takes longer than a small fit. In this they are only drawn."""

    def blank(_figure, kinds, _dpi, trim):
        return dict.fromkeys(kinds, BLANK)

    return patch("chronomix.plot.files.rendered", blank)


def only_figures(*names):
    """Of a folder's figures, these are written in full. The others are not even drawn."""
    whole = figures._chart_files

    def chart_files(shared, name):
        kinds = ("svg", "png", "pdf") if name == "overview" else ("svg", "png")
        return whole(shared, name) if name in names else {f"{name}.{k}": BLANK for k in kinds}

    return patch.object(figures, "_chart_files", chart_files)


def counts_of(rng, means, dispersion=0.05):
    """Negative binomial counts, in libraries of uneven depth."""
    depths = rng.lognormal(0, 0.3, means.shape[1])
    return rng.poisson(means * depths * rng.gamma(1 / dispersion, dispersion, means.shape))


def words_in_a_shell(command):
    """What a shell hands to `chronomix`."""
    script = f'chronomix() {{ printf "%s\\0" "$@"; }}; {command}'
    return subprocess.check_output(script, shell=True, text=True).split("\0")[:-1]
