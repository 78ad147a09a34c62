"""From genes to modules: resample, agree, fit once more, and keep what stands out."""

from dataclasses import dataclass, replace

import numpy as np

from chronomix.modules.consensus import MIN_SIZE, consensus, resample, stability
from chronomix.modules.crowding import crowding_p_values, smooth_cloud
from chronomix.modules.directions import Directions, learn_directions, unit_rows
from chronomix.modules.mixture import Components, engine_fit, members, quick_fit, renumbered
from chronomix.numerics.arrays import Array
from chronomix.numerics.false_discoveries import FALSE_DISCOVERY_RATE, q_values

# Left to itself, the search needs this many genes.
MIN_GENES = 200
# Components for each square root of the genes, or for each module asked for; and the most.
FINENESS, MOST_COMPONENTS = 3.0, 400
# A cluster with no parts of its own may be a module itself, up to this size.
LARGEST_WHOLE = 200


@dataclass(frozen=True, eq=False)
class ModuleModel:
    """module_of_component: (K,), from 0; −1 for those that hold the genes in no module."""

    directions: Directions
    components: Components
    module_of_component: Array
    stability: Array

    def assign(self, values: Array) -> Array:
        """(n,): each gene's module, or −1."""
        return self.module_of_component[self.components.likeliest(self.directions.of(values))]

    def reordered(self, order: Array) -> "ModuleModel":
        """With the modules in another order."""
        modules = np.append(np.argsort(order), -1)[self.module_of_component]
        return replace(self, module_of_component=modules, stability=self.stability[order])


def search_modules(
    values: Array, clusters: Array, *, centred: bool, wanted: int | None = None, seed: int = 0
) -> ModuleModel | None:
    """Return the modules of `values` (n, p), whose `clusters` (n,) are known; None if none."""
    n = len(values)
    if n < (MIN_GENES if wanted is None else 3 * MIN_SIZE):
        return None
    directions = learn_directions(values, centred)
    size = int(min(FINENESS * (wanted or np.sqrt(n)), n / MIN_SIZE, MOST_COMPONENTS))
    points = directions.of(values)
    fits = resample(points, size, seed)
    start = consensus(fits)
    n_groups = start.max() + 1

    # The other genes get components too, so that a module ends where they describe a gene better.
    rng = np.random.default_rng(seed)
    rest = rng.permutation(np.flatnonzero(start < 0))
    if len(rest):
        others = points[rest].astype(np.float32)
        fillers = quick_fit(others, max(size * len(rest) // n, 1))
        start[rest] = n_groups + renumbered(fillers.likeliest(others))
    components = engine_fit(points, start)
    component = components.likeliest(points)

    # The first components are the groups. Those that stand out from their clusters are kept.
    sizes = np.bincount(component, minlength=len(components.variances))
    places = np.arange(len(sizes))
    group = np.where((places < n_groups) & (sizes >= MIN_SIZE), places, -1)
    clouds = [smooth_cloud(points, parts, rng) for parts in (np.zeros(n), clusters)]
    group, p = _significant(points, component, group, clouds, size)
    group, p = _with_whole_clusters(points, component, clusters, group, p, clouds[0], size)
    if wanted is not None:
        best = np.argsort(p, kind="stable")[:wanted]
        group = renumbered(np.where(np.isin(group, best), group, -1))
    if group.max() < 0:
        return None
    return ModuleModel(directions, components, group, stability(group[component], fits))


def _significant(
    points: Array, component: Array, group: Array, clouds: list[Array], n_tests: int
) -> tuple[Array, Array]:
    """Return `group` (K,) without those that are no denser than the clouds; and their p-values."""
    group = renumbered(group)
    if group.max() < 0:
        return group, np.empty(0)
    p = crowding_p_values(points, group[component], clouds)
    # Any component could have become a group, so each of them counts as a test.
    q = q_values(np.concatenate([p, np.ones(max(n_tests - len(p), 0))]))[: len(p)]
    kept = q < FALSE_DISCOVERY_RATE
    return renumbered(np.where(np.append(kept, False)[group], group, -1)), p[kept]


def _with_whole_clusters(
    points: Array,
    component: Array,
    clusters: Array,
    group: Array,
    p: Array,
    cloud: Array,
    n_tests: int,
) -> tuple[Array, Array]:
    """Make a module of each small, dense cluster that doesn't divide into several."""
    overlap = (members(component, len(group)) @ members(clusters).T).toarray()
    home, whole = overlap.argmax(axis=1), np.full(len(group), -1)
    for cluster in range(overlap.shape[1]):
        own = (home == cluster) & overlap.any(axis=1)
        core, rest = (points[(own & side)[component]] for side in (group >= 0, group < 0))
        is_small = MIN_SIZE <= overlap[own].sum() <= LARGEST_WHOLE
        if is_small and np.sum(group[own] >= 0) <= 1 and not _lies_apart(core, rest):
            whole[own] = cluster
    whole, p_whole = _significant(points, component, whole, [cloud], n_tests)
    merged = np.where(whole >= 0, len(p) + whole, group)
    return renumbered(merged), np.concatenate([p, p_whole])[np.unique(merged[merged >= 0])]


def _lies_apart(core: Array, rest: Array) -> bool:
    """Whether a module has a profile of its own, and is not just the rest's least noisy genes."""
    if not (len(core) and len(rest)):
        return False
    centres = unit_rows(np.array([core.mean(axis=0), rest.mean(axis=0)]))
    chance = rest.var(axis=0).sum() / len(rest) / max(np.sum(rest.mean(axis=0) ** 2), 1e-12)
    return bool(np.sum(np.diff(centres, axis=0) ** 2) - chance > core.var(axis=0).sum() / 2)
