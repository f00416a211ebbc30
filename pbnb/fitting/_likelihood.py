"""The maximum of the likelihood, and intervals from its profile."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np
from scipy import optimize, special
from tqdm import tqdm

from pbnb._basics.numbers import Floats
from pbnb.fitting import _blocks
from pbnb.fitting._newton import derivatives, minimise
from pbnb.likelihood import _filter
from pbnb.model import Model

# Points are (logit r/s, log λ, log q), where q is s unless a profile holds another quantity fixed.
# The likelihood's ridges are close to straight in these coordinates.
_LOGIT_RANGE = (-16.0, 12.0)
# Gain in log-likelihood over a Poisson process that chance seldom gives, in a search over all s.
_POISSON_GAIN = 6.0
# Beyond this mean number of states, one evaluation takes too long for a search.
_MOST_TYPICAL_STATES = 30_000


def _model(point: Floats, quantity: str = "s") -> Model:
    r_over_s = float(special.expit(point[0]))
    gamma = math.exp(point[1]) * 2 * r_over_s / (1 + r_over_s)
    value = math.exp(point[2])
    s = {
        "s": value,
        "gamma_over_s": gamma / value,
        "r": value / r_over_s,
        "k": 2 * gamma / (value * (1 - r_over_s)),
    }[quantity]
    return Model(r_over_s * s, gamma, s)


def _point(model: Model, quantity: str = "s") -> Floats:
    logit = special.logit(model.r_over_s)
    return np.array([logit, math.log(model.spike_rate), math.log(getattr(model, quantity))])


class LikelihoodEstimate:
    """The best model for the spikes of some epochs, or the reason why there is none."""

    def __init__(self, segments: list[Floats], progress: bool | None) -> None:
        self._segments = [times for times in segments if len(times) > 1]
        self._progress = progress
        self._tick: Callable[[], object] = int
        self._widening = 1.0
        intervals = np.concatenate([np.diff(times) for times in self._segments])
        self._duration, self._rate = float(intervals.sum()), 1 / float(intervals.mean())
        # Tied spikes let the likelihood grow without end as s → ∞. No clock shows such events.
        self._fastest = min(1 / intervals[intervals > 0].min(), 1e7 * self._rate)
        self._poisson = len(intervals) * (math.log(self._rate) - 1)
        with self._showing_progress("Likelihood fit"):
            self.status, self._best = self._search()
        self.model = _model(self._best) if self.status == "ok" else None

    @contextmanager
    def _showing_progress(self, task: str) -> Iterator[None]:
        watched = sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)
        shown = watched if self._progress is None else self._progress
        delay = 0 if self._progress else 3
        with tqdm(desc=task, unit=" passes", disable=not shown, delay=delay, leave=False) as bar:
            self._tick = bar.update
            try:
                yield
            finally:
                self._tick = int

    def _loss(
        self, point: Floats, quantity: str = "s", segments: list[Floats] | None = None
    ) -> float:
        """Minus the log-likelihood, or inf where the search may not go."""
        self._tick()
        if not (_LOGIT_RANGE[0] < point[0] < _LOGIT_RANGE[1] and np.all(np.abs(point[1:]) < 200)):
            return math.inf
        model = _model(point, quantity)
        per_event = self._rate / model.s
        typical_states = per_event**2 / (per_event + model.k / 4)
        too_slow = model.s * self._duration < 10 * len(self._segments)
        if model.s > self._fastest or too_slow or typical_states > _MOST_TYPICAL_STATES:
            return math.inf
        return -sum(
            _filter.log_density(model, times, self._widening)
            for times in segments or self._segments
        )

    def _search(self) -> tuple[str, Floats]:
        peaks = self._scan()
        if not peaks:
            return "not_converged", np.zeros(3)
        climbs = [minimise(self._loss, start) for start in peaks]
        # With tied spikes the highest value may lie at the clock's limit. A real peak comes first.
        real = [
            climb
            for climb in climbs
            if not self._at_clock_limit(climb.point)
            and -climb.value >= self._poisson + _POISSON_GAIN
        ]
        point, loss, converged = min(real or climbs, key=lambda climb: climb.value)
        while converged and not self._wide_enough(point):
            point, loss, converged = minimise(self._loss, point)
        model = _model(point)
        if -loss < self._poisson + _POISSON_GAIN:
            return "poisson_limit", point
        if model.r * self._duration < 1 or point[0] < _LOGIT_RANGE[0] + 1:
            return "critical_limit", point
        if self._at_clock_limit(point):
            return "clock_limit", point
        return ("ok" if converged else "not_converged"), point

    def _at_clock_limit(self, point: Floats) -> bool:
        return math.exp(point[2]) > 0.9 * self._fastest

    def _wide_enough(self, point: Floats) -> bool:
        """Whether more states leave the likelihood as it is. If not, keep more from now on."""
        narrow = self._loss(point)
        self._widening *= 1.5
        if enough := math.isclose(narrow, self._loss(point), rel_tol=1e-12, abs_tol=1e-8):
            self._widening /= 1.5
        return enough

    def _scan(self) -> list[Floats]:
        """Starting points: the peaks of the likelihood over s, each with its best r/s.

        The model's mean rate is held at the observed one, which is nearly optimal for any s.
        """
        log_rate, step = math.log(self._rate), math.log(10) / 2
        log_s = min(log_rate + 7 * step, math.log(self._fastest) - 0.2)
        found: list[tuple[float, Floats]] = []
        while log_s > math.log(30 * len(self._segments) / self._duration):
            found.append(self._best_at(log_rate, log_s))
            losses = [loss for loss, _ in found]
            gains = -np.array(losses) - self._poisson
            # Slow time scales cost the most, so stop once the likelihood has clearly turned down.
            falling = len(gains) > 2 and gains[-1] < gains[-2] < gains[-3]
            if falling and log_s < log_rate - step and gains.max() - gains[-1] > 20:
                break
            log_s -= step
        around = [math.inf, *(loss for loss, _ in found), math.inf]
        peaks = [pair for i, pair in enumerate(found) if around[i] > pair[0] <= around[i + 2]]
        return [point for _, point in sorted(peaks, key=lambda pair: pair[0])[:2]]

    def _best_at(self, log_rate: float, log_s: float) -> tuple[float, Floats]:
        lowest = max(_LOGIT_RANGE[0] + 1, math.log(0.1 / self._duration) - log_s)
        result = optimize.minimize_scalar(
            lambda logit: min(self._loss(np.array([logit, log_rate, log_s])), 1e30),
            bounds=(lowest, 7.0),
            options={"xatol": 0.1},
        )
        return result.fun, np.array([result.x, log_rate, log_s])

    def r_over_s_of(self, trains: list[Floats]) -> float:
        """r/s of these pieces of the spikes; NaN if it is not found."""
        with self._showing_progress("Without the longest gaps"):
            climb = minimise(lambda point: self._loss(point, segments=trains), self._best)
        return float(special.expit(climb.point[0])) if climb.converged else math.nan

    @cached_property
    def _curvature(self) -> tuple[float, Floats]:
        """The loss at the optimum, and the covariance that a true model would give."""
        loss, _, hessian = derivatives(self._loss, self._best)
        return loss, np.asarray(np.linalg.inv(hessian), dtype=float)

    @cached_property
    def _block_shifts(self) -> Floats:
        """How far each block of intervals pulls the optimum: the terms of the sandwich."""
        delta = 1e-4
        scores = [
            (self._log_densities(self._best + step) - self._log_densities(self._best - step))
            / (2 * delta)
            for step in delta * np.eye(3)
        ]
        terms = np.column_stack([np.ones(len(scores[0])), *scores])
        pieces = np.add.reduceat(terms, _blocks.piece_starts(len(terms)))
        pieces[:, 1:] = pieces[:, 1:] @ self._curvature[1]
        blocks = _blocks.merge(pieces)
        return blocks[:, 1:] - blocks[:, :1] * blocks[:, 1:].sum(axis=0) / len(terms)

    def _log_densities(self, point: Floats) -> Floats:
        self._tick()
        model = _model(point)
        passes = [_filter.steps(model, times, self._widening, times[0]) for times in self._segments]
        return np.concatenate([np.log(steps.rate) - steps.rescaled for steps in passes])

    def interval(self, name: str, level: float, trust_model: bool = False) -> tuple[float, float]:
        """The profile-likelihood interval, stretched where the blocks disagree with the model."""
        if self.model is None:
            return 0.0, 1.0 if name == "r_over_s" else math.inf
        quantity, axis = ("s", 0) if name == "r_over_s" else (name, 2)
        centre = _point(self.model, quantity)
        jacobian = np.column_stack(
            [_point(_model(self._best + step), quantity) - centre for step in 1e-6 * np.eye(3)]
        )
        jacobian /= 1e-6
        with self._showing_progress(f"Interval of {name}"):
            covariance = jacobian @ self._curvature[1] @ jacobian.T
            shifts = self._block_shifts @ jacobian[axis]
            robust_variance = len(shifts) * shifts.var(ddof=1)
            stretched = special.stdtrit(len(shifts) - 1, (1 + level) / 2) * math.sqrt(
                robust_variance / covariance[axis, axis]
            )
            # Never narrower than under the model: the blocks' own variance is a noisy estimate.
            root = max(0 if trust_model else stretched, special.ndtri((1 + level) / 2))
            ends = [self._end(quantity, axis, centre, covariance, sign * root) for sign in (-1, 1)]
        low, high = special.expit(ends) if name == "r_over_s" else np.exp(ends)
        return float(low), float(high)

    def _end(
        self, quantity: str, axis: int, centre: Floats, covariance: Floats, root: float
    ) -> float:
        """The coordinate at which the profile's deviance reaches root², or ±inf if none does."""
        free = np.arange(3) != axis
        ridge = covariance[axis] / covariance[axis, axis]
        inside, outside = 0.0, math.inf
        distance = abs(root) * math.sqrt(covariance[axis, axis])
        for _ in range(25):
            point = centre + math.copysign(distance, root) * ridge

            def loss(others: Floats, point: Floats = point) -> float:
                point[free] = others
                return self._loss(point, quantity)

            climb = minimise(loss, point[free], tolerance=0.01 * root**2)
            point[free] = climb.point
            share = math.sqrt(2 * max(climb.value - self._curvature[0], 1e-9)) / abs(root)
            if abs(share - 1) < 0.02:
                return centre[axis] + math.copysign(distance / share, root)
            if share < 1:
                inside = distance
            else:
                outside = distance
            if inside > 8 or outside - inside < 0.005 * outside:
                break
            if math.isfinite(share):
                ridge = (point - centre) / math.copysign(distance, root)
            distance = min(distance / share, 3 * distance)
            if not inside < distance < outside:
                distance = (inside + outside) / 2
        # The profile stayed flat up to the edge of what can be computed.
        return math.copysign(math.inf, root)
