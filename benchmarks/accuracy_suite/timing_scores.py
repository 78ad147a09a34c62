"""Half-times and delays, planted on simulated counts and on real noise."""

import numpy as np
import pandas as pd
from scipy.special import gammainc

import chronomix

from .real_noise import _thinning

TIMES = np.array([0, 0.5, 1, 2, 3, 4, 6, 8, 12])
DELAY, N_GENES, N_CHANGED = 1.5, 3000, 600
_FINE = np.linspace(0, TIMES[-1], 2401)


def responses(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Return (genes, 2, fine times) log2 changes, and each gene's kind.

    They are gamma curves, which chronomix's own shapes are not: 40% fall again.
    """
    n = (N_CHANGED, 1, 1)
    kinds = rng.choice(["same", "delayed", "weaker"], N_CHANGED, p=[0.5, 0.25, 0.25])
    shift = np.multiply.outer(kinds == "delayed", [0, DELAY])[..., None]
    since, order, mean = np.maximum(_FINE - shift, 0), rng.uniform(2, 6, n), rng.uniform(0.7, 5, n)
    rise = gammainc(order, since * order / mean)
    pulse = (since / mean) ** order * np.exp(order * (1 - since / mean))
    sizes = rng.uniform(1.5, 3.5, n) * rng.choice([-1, 1], n)
    strength = 1 - np.multiply.outer(kinds == "weaker", [0, 0.5])[..., None]
    return np.where(rng.random(n) < 0.4, pulse, rise) * sizes * strength, kinds


def half_times(times: np.ndarray, changes: np.ndarray) -> np.ndarray:
    """Of changes (..., times) from the first time, joined by lines."""
    top = np.take_along_axis(changes, np.abs(changes).argmax(axis=-1)[..., None], -1)
    share = changes / top
    after = np.argmax(share >= 0.5, axis=-1)
    low, high = (np.take_along_axis(share, i[..., None], -1)[..., 0] for i in (after - 1, after))
    return times[after - 1] + (0.5 - low) / (high - low) * (times[after] - times[after - 1])


def scored(noise: str, seed: int) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    curves, kinds = responses(rng)
    if noise == "simulated":
        means = np.exp(rng.normal(5.5, 1.2, (N_GENES, 1))) * rng.uniform(0.7, 1.4, 54)
        null = rng.poisson(means * rng.gamma(1 / 0.04, 0.04, means.shape))
    else:
        table = _thinning()["planted"](noise, seed, share=0)[0].to_numpy()
        null = table[rng.permutation(len(table))][:, : table.shape[1] // 18 * 18]
    replicates = null.shape[1] // 18
    effect = np.zeros(null.shape)
    at_samples = curves[..., np.searchsorted(_FINE, TIMES - 1e-9)].reshape(N_CHANGED, -1)
    effect[:N_CHANGED] = np.repeat(at_samples, replicates, axis=1)
    counts = rng.binomial(null, 2 ** (effect - effect.max(axis=1, keepdims=True)))
    expression = chronomix.normalize(
        pd.DataFrame(counts).rename(index="g{}".format, columns="s{}".format),
        times=np.tile(np.repeat(TIMES, replicates), 2),
        conditions=np.repeat(["wt", "mutant"], 9 * replicates),
    )
    found = chronomix.measure_timing(expression)
    found["row"] = found["gene"].str[1:].astype(int)
    invented = int(np.sum(found.loc[found["row"] >= N_CHANGED, "q_delay"] < 0.05))
    found = found[found["row"] < N_CHANGED]
    own = found["row"].to_numpy(), (found["condition"] == "mutant").to_numpy(dtype=int)
    logs = expression.values.to_numpy()[:N_CHANGED].reshape(N_CHANGED, 2, 9, -1).mean(axis=-1)
    truth, joined = half_times(_FINE, curves), half_times(TIMES, logs - logs[..., :1])[own]
    pairs = found[found["delay"].notna()]
    true_delay, truth = np.diff(truth)[pairs["row"], 0], truth[own]
    called = kinds[pairs.loc[pairs["q_delay"] < 0.05, "row"]]
    error, joined_error = (
        np.sqrt(np.nanmean((t - truth) ** 2)) for t in (found["half_time"], joined)
    )
    return {
        "Timed": len(found) / (2 * N_CHANGED),
        "Error (h)": error,
        "Joining the means (h)": joined_error,
        "Ratio": error / joined_error,
        "Covered": np.mean((found["half_time_low"] <= truth) & (truth <= found["half_time_high"])),
        "Delays covered": np.mean(
            (pairs["delay_low"] <= true_delay) & (true_delay <= pairs["delay_high"])
        ),
        "Delayed, called": np.sum(called == "delayed") / np.sum(kinds == "delayed"),
        "Calls false": (np.sum(called != "delayed") + invented) / max(len(called) + invented, 1),
        "Weaker, called": np.sum(called == "weaker") / np.sum(kinds == "weaker"),
    }


def timing(plan, first_seed: int = 0) -> dict[str, dict[str, str]]:
    """Half-times, and a delay of 1.5 h in a quarter of the genes that respond"""
    table = {}
    for noise in ("simulated", "arabidopsis_nitrogen", "pombe_stress", "fly_immune"):
        means = pd.DataFrame([scored(noise, first_seed + i) for i in range(plan.seeds)]).mean()
        table[noise] = {
            name: f"{value:.2f}" if name.endswith(("(h)", "Ratio")) else f"{value:.1%}"
            for name, value in means.items()
        }
    return table
