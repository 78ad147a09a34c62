"""A test for rhythm in every gene of one condition.

The genes are a mixture: plain noise, drift, trends, single pulses, and the first three with a wave
on top. The shares are learnt from the table, so a gene is judged against as much smooth noise as
the table has. The statistic is the likelihood ratio of the rhythmic part of the mixture to the
rest, and its p-value comes from genes simulated from both parts.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax

from chronomix.genes.noise_prior import NoisePrior
from chronomix.numerics.arrays import Array, apply
from chronomix.numerics.regression import chunks, weight_patterns
from chronomix.parallel.threads import map_chunks
from chronomix.rhythms import backgrounds as kinds
from chronomix.rhythms.backgrounds import shared_responses
from chronomix.rhythms.likelihood import Background, typical_noise, under_backgrounds
from chronomix.rhythms.series import LEAST_CYCLES, REPEATING_CYCLES, Series, cycles_covered

LEARNING_GENES = 3000
EM_STEPS = 150
# This share of each part is spread evenly, for kinds of gene that are too rare to be learnt.
EVEN_SHARE = 0.1
SIMULATED_GENES = 4000
# A factor on the p-values: real noise lies between the backgrounds, and shares are estimates.
CAUTION = 1.25
RESPONSE_SIGNALS, OWN_PART = (10.0, 60.0, 400.0, 3000.0), 0.1

# Something that happens once: the background under it, and its shapes (places, m).
Event = tuple[int, Array]


@dataclass(frozen=True, eq=False)
class Waves:
    """Each gene's cosine and sine coefficients (n, 2), their covariances, and their freedom."""

    coef: Array
    covariance: Array
    df: Array

    def divided(self, factors: Array) -> "Waves":
        return Waves(
            self.coef / factors[:, None], self.covariance / factors[:, None, None] ** 2, self.df
        )


@dataclass(frozen=True, eq=False)
class RhythmTest:
    """times, counts: (m,), the design.

    null: the shares of the backgrounds, then of the pulses.
    rhythmic: the shares of each background with each kind and size of wave.
    responses: (k, m), the shapes other than waves that the table's genes share.
    noise_df: that of a typical gene's noise, where a model has moderated it.
    knows_lasting: whether a lasting change is no rhythm even within one cycle; not in format 3.
    """

    period: float
    times: Array
    counts: Array
    noise: NoisePrior | None
    null: Array
    rhythmic: Array
    responses: Array | None = None
    noise_df: float | None = None
    knows_lasting: bool = False

    @property
    def covariances(self) -> Array:
        return _covariances(self.times, self.period, self.responses)

    @cached_property
    def events(self) -> list[Event]:
        return _events(self.times, self.period, self.knows_lasting)

    def p_values(self, series: Series) -> Array:
        """(n,); NaN for a gene that can't be tested."""
        p, testable = np.full(len(series), np.nan), series.testable
        if testable.any():
            ratios, log_p = self._calibration
            ratio = self._log_ratios(series[testable].moderated(self.noise))
            beyond = np.maximum(ratio - ratios[-1], 0)
            # Within one cycle the only background is plain noise, whose law is known.
            is_exact = self.knows_lasting and not sees_repeats(self.times, self.period)
            caution = 1 if is_exact else CAUTION
            p[testable] = np.minimum(caution * np.exp(np.interp(ratio, ratios, log_p) - beyond), 1)
        return p

    def waves(self, series: Series) -> Waves:
        """Return the undamped first harmonics, averaged over the backgrounds."""
        n, testable = len(series), np.flatnonzero(series.testable)
        found = Waves(np.full((n, 2), np.nan), np.full((n, 2, 2), np.nan), np.full(n, np.nan))
        design = kinds.wave(self.times, self.period)
        genes = series[testable].moderated(self.noise)
        for rows in _gene_chunks(genes, self.counts):
            fits = under_backgrounds(genes[rows], self.counts, self.covariances)
            each = [fit.least_squares(design) for fit in fits]
            coef, covariance, df, evidence = (np.array(part) for part in zip(*each, strict=True))
            shares = softmax(evidence + np.log(self.null[: len(fits), None]), axis=0)
            mean = np.einsum("bn,bni->ni", shares, coef)
            covariance += (coef - mean)[..., :, None] * (coef - mean)[..., None, :]
            found.coef[testable[rows]], found.df[testable[rows]] = mean, df[0]
            found.covariance[testable[rows]] = np.einsum("bn,bnij->nij", shares, covariance)
        return found

    def _log_ratios(self, series: Series) -> Array:
        covariances, events = self.covariances, self.events

        def of_chunk(rows: slice) -> Array:
            fits = under_backgrounds(series[rows], self.counts, covariances)
            null = null_likelihoods(fits, events)
            rhythmic = wave_likelihoods(_under_waves(fits, self.responses), self.times, self.period)
            return log_mixture(rhythmic, self.rhythmic) - log_mixture(null, self.null)

        return np.concatenate(list(map_chunks(of_chunk, _gene_chunks(series, self.counts))))

    @cached_property
    def _calibration(self) -> tuple[Array, Array]:
        """Ascending log likelihood ratios, and the log of the null's chance of exceeding each.

        This is importance sampling: simulated rhythmic genes, each weighted by the inverse of its
        ratio, reach as far into the tail as real ones do.
        """
        ratios = np.sort(self._log_ratios(self._simulate(np.random.default_rng(0))))
        log_p = np.logaddexp.accumulate(-np.logaddexp(0, ratios)[::-1])[::-1]
        return ratios, log_p - log_p[0]

    def _simulate(self, rng: np.random.Generator) -> Series:
        """As many genes from the null as with a rhythm."""
        n, m = SIMULATED_GENES, len(self.times)
        covariances = self.covariances
        blank = Series(self.times, np.ones((1, m)), self.counts[None], *np.zeros((3, 1)))
        fits = under_backgrounds(blank, self.counts, covariances)

        shapes = kinds.waves(self.times, self.period)
        drawn = rng.choice(len(self.rhythmic), n, p=self.rhythmic)
        under, kind, size = np.unravel_index(
            drawn, (len(fits), len(shapes), len(kinds.WAVE_SIGNALS))
        )
        variance = np.array([fit.scales(shapes) for fit in fits])[under, kind]
        spread = np.sqrt(variance * np.take(kinds.WAVE_SIGNALS, size))[:, None]
        rhythms = apply(shapes[kind], spread * rng.standard_normal((n, shapes.shape[2])))

        null, events = rng.choice(len(self.null), n, p=self.null), np.zeros((n, m))
        for gene in np.flatnonzero(null >= len(fits)):
            null[gene], shapes = self.events[null[gene] - len(fits)]
            pulse = rng.choice(shapes)
            signal = rng.choice(kinds.PULSE_SIGNALS) * fits[null[gene]].scales(pulse[None, :, None])
            events[gene] = pulse * np.sqrt(signal) * rng.standard_normal()

        means, background = np.vstack([events, rhythms]), np.concatenate([null, under])
        totals = covariances * typical_noise(self.counts) + np.diag(1 / self.counts)
        for index, root in enumerate(np.linalg.cholesky(totals)):
            own = background == index
            means[own] += rng.standard_normal((own.sum(), m)) @ root.T
        df = np.sum(self.counts - 1) + (0 if self.noise is None else self.noise.prior_df)
        df = self.noise_df or df
        squares, counts = 2 * rng.standard_gamma(df / 2, 2 * n), np.tile(self.counts, (2 * n, 1))
        return Series(self.times, means, counts, squares, np.full(2 * n, df), np.zeros(2 * n))


def sees_repeats(times: Array, period: float) -> bool:
    """Within a single cycle, a wave can't be told from a pulse or drift."""
    return bool(np.ptp(times) >= REPEATING_CYCLES * period)


def learn_rhythm_test(series: Series, period: float, *, even: bool = False) -> RhythmTest | None:
    """None if no gene can be tested. even: learn nothing, as for a few groups' mean profiles."""
    if not series.testable.any() or cycles_covered(series.times, period) < LEAST_CYCLES:
        return None
    counts, noise = design_counts(series), None if even else series.noise_prior()
    genes = learning_genes(series).moderated(noise)
    responses = None if even else shared_responses(genes, period)
    fits = under_backgrounds(genes, counts, _covariances(series.times, period, responses))
    null = null_likelihoods(fits, _events(series.times, period))
    rhythmic = wave_likelihoods(_under_waves(fits, responses), series.times, period)
    shares = np.ones(null.shape[1] + rhythmic.shape[1])
    if not even:
        shares = mixture_shares(np.hstack([null, rhythmic]), null.shape[1])
    of_null, of_waves = shares[: null.shape[1]].copy(), shares[null.shape[1] :]
    # A weak wave on a background is much like the background, so that counts towards the null too.
    under = of_waves.reshape(-1, len(kinds.WAVE_KINDS) * len(kinds.WAVE_SIGNALS)).sum(axis=1)
    of_null[: len(under)] += under
    df = float(np.median(genes.df)) if series.is_moderated else None
    learnt = evened(of_null), evened(of_waves), responses, df
    return RhythmTest(period, series.times, counts, noise, *learnt, knows_lasting=True)


def design_counts(series: Series) -> Array:
    """(m,): the replicates of a gene with no gaps."""
    return np.maximum(series.counts.max(axis=0), 1)


def learning_genes(series: Series, most: int = LEARNING_GENES) -> Series:
    """Testable genes spread over the table; fewer if their gaps make each one costly."""
    genes = series[series.testable]
    genes = genes[:: 1 + len(genes) // most]
    load = len(weight_patterns(genes.counts)[0]) * len(series.times) ** 2
    return genes[:: 1 + load // (100 * most)]


def null_likelihoods(fits: list[Background], events: list[Event] | None = None) -> Array:
    """(n, kinds): each background, then each kind of event, wherever and however large it is.

    events: by default, the pulses.
    """
    columns = [fit.log_likelihood for fit in fits]
    for under, shapes in _pulses(fits[0].pull.shape[1]) if events is None else events:
        each = fits[under].with_shapes(shapes[..., None], kinds.PULSE_SIGNALS)
        each = each.reshape(len(each), -1)
        columns.append(log_mixture(each, np.full(each.shape[1], 1 / each.shape[1])))
    return np.column_stack(columns)


def wave_likelihoods(fits: list[Background], times: Array, period: float) -> Array:
    """(n, backgrounds × kinds × sizes)."""
    shapes = kinds.waves(times, period)
    each = np.hstack([fit.with_shapes(shapes, kinds.WAVE_SIGNALS) for fit in fits])
    return each.reshape(len(each), -1)


def log_mixture(log_likelihoods: Array, shares: Array) -> Array:
    top = log_likelihoods.max(axis=1)
    return top + np.log(np.exp(np.maximum(log_likelihoods - top[:, None], -200)) @ shares)


def mixture_shares(log_likelihoods: Array, n_null: int) -> Array:
    """Return the likeliest shares by EM, from a start that favours the first `n_null` columns."""
    top = log_likelihoods.max(axis=1, keepdims=True)
    likelihoods = np.exp(np.maximum(log_likelihoods - top, -100))
    n_kinds = likelihoods.shape[1]
    shares = np.where(np.arange(n_kinds) < n_null, 0.9 / n_null, 0.1 / max(n_kinds - n_null, 1))
    for _ in range(EM_STEPS):
        shares = shares * (1 / (likelihoods @ shares) @ likelihoods) / len(likelihoods) + 1e-12
    return shares


def evened(shares: Array) -> Array:
    return (1 - EVEN_SHARE) * shares / shares.sum() + EVEN_SHARE / len(shares)


def _pulses(n_times: int) -> list[Event]:
    return [(under, kind) for under in kinds.UNDER_PULSES for kind in kinds.pulses(n_times)]


def _events(times: Array, period: float, knows_lasting: bool = True) -> list[Event]:
    """Within one cycle a pulse may be a wave, but a change that stays is none."""
    if sees_repeats(times, period):
        return _pulses(len(times))
    return [(0, kind) for kind in kinds.lasting_changes(times)] * knows_lasting


def _covariances(times: Array, period: float, responses: Array | None) -> Array:
    found = kinds.backgrounds(times)[: None if sees_repeats(times, period) else 1]
    if responses is None:
        return found
    # No gene follows the shared shapes exactly.
    shared = responses.T @ responses + OWN_PART * np.eye(len(times)) / len(times)
    return np.concatenate([found, np.multiply.outer(RESPONSE_SIGNALS, shared)])


def _under_waves(fits: list[Background], responses: Array | None) -> list[Background]:
    """On top of a shared response, a wave would only take up what that fits poorly."""
    return fits if responses is None else fits[: -len(RESPONSE_SIGNALS)]


def _gene_chunks(series: Series, counts: Array) -> Iterator[slice]:
    has_gaps = not np.array_equal(series.counts, np.broadcast_to(counts, series.counts.shape))
    return chunks(len(series), max(1000, has_gaps * 4 * len(counts) ** 2))
