"""How much the default's accuracy on the labelled sets owes to its constants.

Each constant is varied alone. The last line picks the best of all these settings on five sets and
scores it on the sixth, in turn, which is what choosing them on these data is worth on new data.
"""

import warnings
from unittest.mock import patch

import pandas as pd
from accuracy_suite import datasets, methods
from sklearn.metrics import adjusted_rand_score

from chronomix.mixture.search import residual_checks
from chronomix.paper.tables import markdown_table

SETTINGS = {
    "as shipped": {"POOLING": residual_checks.POOLING},
    "pooling of 20 genes": {"POOLING": 20.0},
    "pooling of 100": {"POOLING": 100.0},
    "pooling of 1,000": {"POOLING": 1000.0},
    "at most 4 df": {"ROBUST_TAILS": 4.0},
    "at most 12 df": {"ROBUST_TAILS": 12.0},
    "at most 100 df": {"ROBUST_TAILS": 100.0},
    "AR(1) always believed": {"AR_SHARE": -1e9},
    "AR(1) share of 0.5": {"AR_SHARE": 0.5},
    "AR(1) share of 0.9": {"AR_SHARE": 0.9},
}


def score(case, constants):
    with patch.multiple(residual_checks, **constants):
        return adjusted_rand_score(case.truth, methods.default(case, 0).argmax(axis=1))


def main():
    if not datasets.DATA.is_dir():
        raise SystemExit("Skipped: set CHRONOMIX_SHARED to the folder that holds data/.")
    warnings.simplefilter("ignore")
    cases = {name: datasets.labelled(name) for name in datasets.LABELLED}
    scores = pd.DataFrame(
        {n: {s: score(case, c) for s, c in SETTINGS.items()} for n, case in cases.items()}
    )
    scores.loc["chosen with the set left out"] = [
        scores[name][scores.drop(columns=name).mean(axis=1).idxmax()] for name in cases
    ]
    scores["mean"] = scores.mean(axis=1)
    print(markdown_table("Setting", scores.map("{:.3f}".format).to_dict("index")))


if __name__ == "__main__":
    main()
