"""A model.json of an earlier format, brought up to the present one."""

from typing import Any

import numpy as np

from chronomix.mixture.model.directions import removed_directions
from chronomix.preprocessing.kinds import ROW_TRANSFORMS

Record = dict[str, Any]

FORMAT_VERSION = 2


def upgraded(record: Record) -> Record:
    for migrate in (_from_1,)[record["format_version"] - 1 :]:
        record = migrate(record)
    return record


def _from_1(record: Record) -> Record:
    """Format 1 has no modules and no tests, and keeps the flat test's noise beside its cut-off.

    It lists the directions that were fitted, where format 2 lists the few that were not.
    """
    steps = [dict(step) for step in record["transforms"]]
    for step in steps:
        if step["name"] == "flat" and (test := step["test"]) is not None:
            noise = {key: test[key] for key in ("levels", "log_variances", "prior_df")}
            limits = {key: test[key] for key in ("p_value", "max_spread")}
            step["test"] = {"test": {"within": {"noise": noise}}, **limits}
    later = [step["name"] in ("flat", *ROW_TRANSFORMS) for step in steps]
    steps.insert([*later, True].index(True), {"name": "tests"})
    model = dict(record["model"])
    basis = model.pop("basis")
    model["removed"] = [] if basis is None else removed_directions(np.array(basis, dtype=float)).T
    return record | {"transforms": steps, "model": model, "modules": None}
