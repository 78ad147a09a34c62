"""The order in which modules respond."""

import pandas as pd

MOST_MODULES = 24


def order_of_events(timing: pd.DataFrame | None, arms: list[str]) -> pd.DataFrame:
    """Return the rows of the strongest modules, in order of each one's earliest half-time.

    arms: the conditions that the modules were found in. Another shows only beside a delay.
    """
    if timing is None:
        return pd.DataFrame(columns=["module", "condition"])
    has_delay = timing["module"].isin(timing.loc[timing["delay"].notna(), "module"])
    timing = timing[timing["condition"].isin(arms) | has_delay]
    shown = timing[timing["module"].isin(timing["module"].unique()[:MOST_MODULES])]
    earliest = shown.groupby("module")["half_time"].transform("min")
    return shown.loc[earliest.sort_values(kind="stable").index]


def chain(timing: pd.DataFrame, most: int) -> pd.DataFrame:
    """Return, in order, the strongest modules whose intervals don't overlap. One condition's."""
    kept = timing.iloc[:0]
    for place, row in timing.sort_values("module").iterrows():
        is_apart = (kept["half_time_high"] < row["half_time_low"]) | (
            kept["half_time_low"] > row["half_time_high"]
        )
        if is_apart.all() and len(kept) < most:
            kept = timing.loc[[*kept.index, place]]
    return kept.sort_values("half_time")
