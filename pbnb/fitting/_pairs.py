"""r and k from the largest step of the pair curve, and s from those and the spike rate."""

import math
from functools import cached_property
from statistics import NormalDist

import numpy as np

from pbnb._basics.numbers import Floats
from pbnb.coupling._pairs import N_BLOCKS, Pairs, windowed
from pbnb.coupling._steps import FASTEST_RELAXATION, Evidence, Step
from pbnb.fitting._blocks import student_quantile
from pbnb.model import Model

_PER_OCTAVE = 16
# The weights peak this many octaves above β = r. Higher gains precision, and lets in more of what
# is not the model. This and the next were chosen on simulations that the studies do not reuse.
_CENTRE = 0.15
# The model's variance holds for long recordings. With few bursts it is too large.
_TRUST_IN_MODEL = 0.6
_RELAXATIONS_PER_BLOCK = 8


class PairEstimate:
    """The model whose c(t) = e^(−rt)/k, plus a constant for drift, matches the pair curve.

    The squared misfit has Gaussian weights, one octave wide and centred near β = r. So each trial
    value of r has a score that is linear in the curve, and the estimate is a root of that score.
    """

    def __init__(self, evidence: Evidence) -> None:
        self.pairs = evidence.pairs
        self.model: Model | None = None
        step = evidence.largest_step
        self.status = "uncoupled" if step is None else self._solve(step)

    def _solve(self, step: Step) -> str:
        pairs = self.pairs
        slowest, fastest = np.log2(pairs.rates[[0, -3]])
        trials = 2 ** np.arange(slowest, fastest + 0.01, 1 / _PER_OCTAVE)
        to_score, to_height = _projections(pairs, trials)
        scores, heights = to_score @ pairs.curve, to_height @ pairs.curve
        tall = heights[1:] > step.height / 2  # a root in the noise is no account of this step
        roots = np.flatnonzero((scores[:-1] > 0) & (scores[1:] <= 0) & tall)
        first = min(int(np.searchsorted(trials, 2 * step.rate)), len(trials) - 1)
        ahead = roots[roots >= first] if scores[first] > 0 else roots[roots < first][::-1]
        if not len(ahead):
            return "clock_limit" if scores[first] > 0 else "critical_limit"
        i = ahead[0]
        share = scores[i] / (scores[i] - scores[i + 1])
        r = trials[i] * 2 ** (share / _PER_OCTAVE)
        if r > FASTEST_RELAXATION:
            return "clock_limit"
        k = 1 / (heights[i] + share * (heights[i + 1] - heights[i]))
        s = math.sqrt(r**2 + 4 * len(pairs.clock) / pairs.duration * r / k)
        self.model = Model(r, k * (s - r) / 2, s)
        self._near = to_score[i : i + 2], to_height[i : i + 2]
        return "ok"

    def _sensitivity(self, curve: Floats) -> Floats:
        """How log r and log k (rows) answer a small change of this curve."""
        assert self.model is not None
        to_score, to_height = self._near
        shift = -to_score.mean(axis=0) / (np.diff(to_score @ curve) - 1e-300)
        height = to_height.mean(axis=0) + np.diff(to_height @ curve) * shift
        return np.array([shift * math.log(2) / _PER_OCTAVE, -height * self.model.k])

    @cached_property
    def _pulls(self) -> Floats:
        """How far each block (columns) pulls log r, log k and log λ."""
        assert self.model is not None
        pairs, n_blocks = self.pairs, N_BLOCKS
        pulls = self._sensitivity(pairs.curve) @ pairs.block_pulls.T
        while n_blocks > 8 and self.model.r * pairs.duration < _RELAXATIONS_PER_BLOCK * n_blocks:
            n_blocks //= 2
        merged = np.vstack([pulls, pairs.block_pulls_on_rate]).reshape(3, n_blocks, -1).sum(axis=2)
        return merged * math.sqrt((1 - 1 / N_BLOCKS) / (1 - 1 / n_blocks))

    @cached_property
    def expected_covariance(self) -> Floats:
        """Of log r, log k and log λ under the fitted model, if its spikes were dense."""
        assert self.model is not None
        pairs, r, k = self.pairs, self.model.r, self.model.k
        from_windows = self._sensitivity(pairs.response(np.array([r]))[0] / k)
        to_windows = windowed(np.diag(1 / pairs.rates)) / windowed(1 / pairs.rates)
        mixing = np.zeros((3, len(pairs.rates) + 1))
        mixing[:2, :-1], mixing[2, -1] = from_windows @ to_windows.T, 1
        return mixing @ _wandering(r, k, pairs.rates) @ mixing.T / pairs.duration

    def interval(self, name: str, level: float) -> tuple[float, float]:
        """From the blocks, and wider where the model expects rare bursts that they did not see."""
        top = 1.0 if name == "r_over_s" else math.inf
        if self.model is None:
            return 0.0, top
        gradient = _log_gradient(self.model, name)
        seen = float(np.sum((gradient @ self._pulls) ** 2))
        expected = max(float(gradient @ self.expected_covariance @ gradient), 0.0)
        blended = seen + _TRUST_IN_MODEL * (expected - seen)
        reach = max(
            student_quantile(level, self._pulls.shape[1]) * math.sqrt(seen),
            NormalDist().inv_cdf((1 + level) / 2) * math.sqrt(blended),
        )
        # A recording that missed the largest bursts looks both faster and surer than it is. So the
        # interval is even on the scale of the fourth root, which reaches further down than a log.
        value = getattr(self.model, name)
        return value * max(1 - reach / 4, 0) ** 4, min(value * (1 + reach / 4) ** 4, top)

    def r_over_s_of(self, trains: list[Floats]) -> float:
        """Not computed: a few long gaps sway the moments, and not the pairs."""
        return math.nan


def _projections(pairs: Pairs, trials: Floats) -> tuple[Floats, Floats]:
    """For each trial r, the rows that turn a curve into the score and into the fitted 1/k."""
    weights = np.exp(-((np.log2(pairs.rates[:-2] / trials[:, None]) - _CENTRE) ** 2) / 2)

    def dot(a: Floats, b: Floats) -> Floats:
        return (weights * a * b).sum(axis=1, keepdims=True)

    ones, shape = np.ones_like(weights), pairs.response(trials)
    shape -= dot(shape, ones) / dot(ones, ones)
    slope = pairs.response(trials * 1.01) - pairs.response(trials / 1.01)
    slope -= dot(slope, ones) / dot(ones, ones)
    slope -= shape * dot(slope, shape) / dot(shape, shape)
    return weights * slope / np.sqrt(dot(slope, slope)), weights * shape / dot(shape, shape)


def _wandering(r: float, k: float, rates: Floats) -> Floats:
    """The duration times the covariance of each C(β) and of log λ, from the rate's wandering.

    The book's derivations have the steps. With x the relative rate less 1, and y its running mean
    at each β, every error is an integral of (1, x, y…) against the noise that drives x.
    """
    kept = rates / (rates + r)
    both = np.outer(rates, kept) + np.outer(kept, rates)
    total = rates[:, None] + rates
    moments = np.empty((len(rates) + 2,) * 2)  # E[(1 + x) a b] for a, b among 1, x, y…
    moments[0] = moments[:, 0] = np.r_[k, 1, kept] / k
    moments[1, 1:] = moments[1:, 1] = np.r_[1, kept] * (1 / k + 2 / k**2)
    moments[2:, 2:] = both / total / k + 2 * both / (total + r) / k**2
    terms = np.column_stack([-kept / (k * r), kept / r, np.diag(1 / (rates + r))])
    terms = np.vstack([terms, np.eye(1, len(moments)) / r])
    return 2 * r / k * terms @ moments @ terms.T


def _log_gradient(model: Model, name: str) -> Floats:
    """The derivatives of a quantity's logarithm by log r, log k and log λ."""
    r, k = np.eye(3)[:2]
    rho = model.r_over_s
    s = rho**2 * r + (1 - rho**2) * np.array([1, -1, 1]) / 2
    gamma_over_s = k - rho / (1 - rho) * (r - s)
    return {"r": r, "k": k, "s": s, "r_over_s": r - s, "gamma_over_s": gamma_over_s}[name]
