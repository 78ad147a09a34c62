import json
from pathlib import Path

import numpy as np
import pandas as pd

from chronomix.mixture.summaries.agreement import agreement


def test_the_demo_finds_its_modules_in_a_new_folder_and_ends_by_naming_the_report(demo):
    folder, printed = demo.folder, demo.printed
    assert printed.split()[-1] == str(Path("chronomix-demo-2", "report.html"))
    assert len(printed[printed.index("Read ") :].splitlines()) <= 14
    assert "Student" not in printed
    assert not any(folder.with_name("chronomix-demo").iterdir())

    truth = pd.read_csv(folder / "input/classes.tsv", sep="\t")
    found = pd.read_csv(folder / "assignments.tsv", sep="\t")["cluster"]
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["n_clusters"] == truth["class"].nunique()
    assert agreement(truth["class"], found)["error_rate"] < 0.1
    assert found[truth["class"].isna()].isna().mean() > 0.9
    modules = pd.read_csv(folder / "gene_statistics.tsv", sep="\t")["module"]
    # One small class has no module within it, so its cluster may pass for a module as a whole.
    in_cluster = found == found[truth["class"] == "fading"].mode()[0]
    wholes = modules[in_cluster].dropna().unique()
    assert [np.mean((modules == each)[in_cluster]) > 0.75 for each in wholes] in ([], [True])
    assert summary["n_modules"] - len(wholes) == truth["module"].nunique()
    modules = modules.mask(modules.isin(wholes))
    assert agreement(truth["module"], modules)["error_rate"] < 0.1
    figures = {path.name for path in folder.glob("figures/*")}
    assert figures >= {
        "overview.pdf",
        "overview.svg",
        "modules.svg",
        "samples.svg",
        "enrichment.svg",
    }
