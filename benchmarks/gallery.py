"""Run the studies of the tutorial and the gallery, print their output, and redraw docs/pictures.

The data is looked for under CHRONOMIX_SHARED (default ../shared), and the organisms' annotation in
the cache or at CHRONOMIX_MIRROR. The picture of the report takes Chromium.
"""

import argparse
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
from accuracy_suite.datasets import DATA
from PIL import Image
from playwright.sync_api import sync_playwright

import chronomix
from chronomix import plot

PICTURES = Path(__file__).parents[1] / "docs" / "pictures"
SAVED = DATA.resolve() / "as_saved"
DPI = 120


def run(command: str, folder: Path) -> None:
    print(f"\n$ {command}", flush=True)
    subprocess.run([sys.executable, "-m", *shlex.split(command)], cwd=folder, check=True)


def fetch(folder: Path, *files: Path) -> None:
    for file in files:
        shutil.copy(file, folder)


def keep(drawn, name: str) -> None:
    plot.save(drawn, PICTURES / name, dpi=DPI)
    shrink(name)


def shrink(name: str) -> None:
    picture = Image.open(PICTURES / name).convert("RGB")
    picture.quantize(96, Image.Quantize.FASTOCTREE).save(PICTURES / name, optimize=True)


def panels(count: int):
    return plt.subplots(1, count, figsize=(2 * count, 2.3), layout="constrained")[1]


def photograph(page: Path, name: str, height: int) -> None:
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        tab = browser.new_page(viewport={"width": 1280, "height": height})
        tab.goto(page.as_uri())
        tab.screenshot(path=PICTURES / name)
    shrink(name)


def endoderm(folder: Path) -> None:
    table = "GSE75748_bulk_time_course_ec.csv.gz"
    fetch(folder, SAVED / table)
    run(f"chronomix inspect {table}", folder)
    run(f"chronomix fit {table} --organism human -o endoderm", folder)
    result = chronomix.load(folder / "endoderm")
    photograph(folder / "endoderm" / "report.html", "report.png", 760)
    keep(plot.genes(result, ["NANOG", "T", "CXCR4", "SOX17"], axes=panels(4)), "markers.png")
    keep(plot.overview(result, of="modules"), "overview.png")
    keep(plot.regulators(result), "regulators.png")


def control(folder: Path) -> None:
    fetch(folder, *(DATA / "experiments" / "arabidopsis_nitrogen").glob("*.tsv*"))
    run("chronomix fit values.tsv.gz --samples samples.tsv --reference KCl -o nitrate", folder)
    keep(plot.modules(chronomix.load(folder / "nitrate"), axes=panels(4)), "control.png")


def rhythm(folder: Path) -> None:
    fetch(folder, SAVED / "r_objects" / "high_fat_diet_rnaseq.rda")
    run("chronomix fit high_fat_diet_rnaseq.rda -o liver", folder)
    clock = ["ENSMUSG00000055116", "ENSMUSG00000059824", "ENSMUSG00000055866"]
    keep(plot.genes(chronomix.load(folder / "liver"), clock, axes=panels(3)), "rhythm.png")


def proteins(folder: Path) -> None:
    fetch(folder, *(SAVED / "neurodev").glob("*.xlsx"))
    run(
        "chronomix fit 'Raw Data_Harmonized.xlsx' --samples Sample_annotation.xlsx -o brain", folder
    )
    keep(plot.modules(chronomix.load(folder / "brain"), axes=panels(4)), "proteins.png")


def layers(folder: Path) -> None:
    fetch(folder, *(SAVED / "yeast_heat").iterdir())
    run("chronomix fit Eng_2010_HS_Arrays.tsv --baseline 0 -o rna", folder)
    run("chronomix fit HS_Proteomics_Data.txt -o protein", folder)
    run("chronomix compare rna protein -o both", folder)
    photograph(folder / "both" / "report.html", "layers.png", 560)


def cells(folder: Path) -> None:
    fetch(folder, SAVED / "paul2015.h5ad")
    flags = "--pseudotime pseudotime --condition-column lineage"
    run(f"chronomix fit paul2015.h5ad {flags} -o blood", folder)
    markers = ["Car1", "Klf1", "Elane", "Mpo"]
    keep(plot.genes(chronomix.load(folder / "blood"), markers, axes=panels(4)), "cells.png")


STUDIES = {study.__name__: study for study in (endoderm, control, rhythm, proteins, layers, cells)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"any of {', '.join(STUDIES)}; default all")
    names = parser.parse_args().studies or list(STUDIES)
    if unknown := set(names) - set(STUDIES):
        parser.error(f"no such study: {', '.join(sorted(unknown))}")
    if not DATA.is_dir():
        parser.error(f"no {DATA}. Set CHRONOMIX_SHARED.")
    for name in names:
        with TemporaryDirectory() as temporary:
            STUDIES[name](Path(temporary))
