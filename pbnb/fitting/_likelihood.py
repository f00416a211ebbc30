"""The maximum of the likelihood, and intervals from its profile."""

import math
import multiprocessing
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import special
from tqdm import tqdm

from pbnb._basics.cores import cores
from pbnb._basics.numbers import Floats
from pbnb.fitting import _blocks
from pbnb.fitting._newton import Minimum, derivatives, minimise
from pbnb.likelihood import _filter
from pbnb.model import Model

# Points are (logit r/s, log λ, log q), where q is s unless a profile holds another quantity fixed.
# The likelihood's ridges are close to straight in these coordinates.
_LOGIT_RANGE = (-16.0, 12.0)
# Gain in log-likelihood over a Poisson process that chance seldom gives, in a search over all s.
_POISSON_GAIN = 6.0
# Beyond this mean number of states, one evaluation takes too long for a search.
_MOST_TYPICAL_STATES = 30_000
# Fewer spikes are done before another thread has woken.
_WORTH_A_THREAD = 5000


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
        self._map: Callable[..., Iterator[Any]] = map
        self._widening = 1.0
        intervals = np.concatenate([np.diff(times) for times in self._segments])
        self._duration, self._rate = float(intervals.sum()), 1 / float(intervals.mean())
        # Tied spikes let the likelihood grow without end as s → ∞. No clock shows such events.
        self._fastest = min(1 / intervals[intervals > 0].min(), 1e7 * self._rate)
        self._poisson = len(intervals) * (math.log(self._rate) - 1)
        with self._working("Likelihood fit"):
            self.status, self._best = self._search()
        self.model = _model(self._best) if self.status == "ok" else None

    @contextmanager
    def _working(self, task: str) -> Iterator[None]:
        watched = sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)
        shown = watched if self._progress is None else self._progress
        delay = 0 if self._progress else 3
        in_a_batch = multiprocessing.parent_process() is not None  # which fills the cores itself
        threads = 1 if in_a_batch or self._duration * self._rate < _WORTH_A_THREAD else cores()
        pool = ThreadPoolExecutor(min(threads, 4))
        with tqdm(desc=task, unit=" passes", disable=not shown, delay=delay, leave=False) as bar:
            self._tick, self._map = bar.update, pool.map if threads > 1 else map
            try:
                yield
            finally:
                self._tick, self._map = int, map
                pool.shutdown(cancel_futures=True)

    def _each(self, one_pass: Callable[[Floats], Any], points: Floats) -> Floats:
        found = []
        for value in self._map(one_pass, points):
            found.append(value)
            self._tick()
        return np.array(found)

    def _losses(self, points: Floats, **how: Any) -> Floats:
        return self._each(partial(self._loss, **how), points)

    def _loss(
        self,
        point: Floats,
        quantity: str = "s",
        segments: list[Floats] | None = None,
        rough: bool = False,
    ) -> float:
        """Minus the log-likelihood, or inf where the search may not go."""
        if not (_LOGIT_RANGE[0] < point[0] < _LOGIT_RANGE[1] and np.all(np.abs(point[1:]) < 200)):
            return math.inf
        model = _model(point, quantity)
        per_event = self._rate / model.s
        typical_states = per_event**2 / (per_event + model.k / 4)
        too_slow = model.s * self._duration < 10 * len(self._segments)
        if model.s > self._fastest or too_slow or typical_states > _MOST_TYPICAL_STATES:
            return math.inf
        return -sum(
            _filter.log_density(model, times, self._widening, rough)
            for times in segments or self._segments
        )

    def _search(self) -> tuple[str, Floats]:
        peaks = self._scan()
        if not peaks:
            return "not_converged", np.zeros(3)
        climbs: list[Minimum] = []
        real: list[Minimum] = []
        for start, at_best in peaks:
            if real and real[0].value < at_best:
                break
            climbs.append(climb := minimise(self._losses, start))
            # With tied spikes the top may lie at the clock's limit. A real peak comes first.
            clear = -climb.value >= self._poisson + _POISSON_GAIN
            if clear and not self._at_clock_limit(climb.point):
                real.append(climb)
        point, loss, converged = min(real or climbs, key=lambda climb: climb.value)
        while converged and not self._wide_enough(point):
            point, loss, converged = minimise(self._losses, point)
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

    def _scan(self) -> list[tuple[Floats, float]]:
        """The peaks of the likelihood over s, each with a loss that it is unlikely to beat.

        The model's mean rate is held at the observed one, which is nearly optimal for any s.
        """
        log_rate, step = math.log(self._rate), math.log(10) / 2
        log_s = min(log_rate + 7 * step, math.log(self._fastest) - 0.2)
        found: list[tuple[float, Floats]] = []
        while log_s > math.log(30 * len(self._segments) / self._duration):
            # With r fixed, r/s would rise by a step at each turn.
            logits = [point[0] for _, point in found[-2:]]
            rise = np.clip(logits[1] - logits[0], 0, step) if len(logits) == 2 else step
            found.append(self._best_at(log_rate, log_s, logits[-1] + rise if logits else -4.0))
            losses = [loss for loss, _ in found]
            gains = -np.array(losses) - self._poisson
            # Slow time scales cost the most, so stop once the likelihood has clearly turned down.
            falling = len(gains) > 2 and gains[-1] < gains[-2] < gains[-3]
            if falling and log_s < log_rate - step and gains.max() - gains[-1] > 20:
                break
            log_s -= step
        around = [math.inf, *(loss for loss, _ in found), math.inf]
        peaks = []
        for i, (loss, point) in enumerate(found):
            if around[i] > loss <= around[i + 2]:
                rises = np.array([around[i], around[i + 2]]) - loss
                if np.isfinite(rises).all():  # start at the top of the parabola through the three
                    shift = (rises[0] - rises[1]) / rises.sum() / 2
                    point = point + abs(shift) * (found[i + (1 if shift > 0 else -1)][1] - point)
                peaks.append((loss, point, loss - 2 * rises.max() - 20))
        return [peak[1:] for peak in sorted(peaks, key=lambda peak: peak[0])[:2]]

    def _best_at(self, log_rate: float, log_s: float, guess: float) -> tuple[float, Floats]:
        """The best r/s at this s: walk along a grid from the guess, and end on a parabola."""
        lowest = max(_LOGIT_RANGE[0] + 1, math.log(0.1 / self._duration) - log_s)
        grid = np.arange(lowest, 7.5, 0.5)
        losses = np.full(len(grid), np.nan)
        best = int(np.clip(round((guess - lowest) / 0.5), 1, len(grid) - 3))
        wanted = np.arange(best - 1, best + 3)
        while len(wanted):
            points = np.array([[x, log_rate, log_s] for x in grid[wanted]])
            losses[wanted] = self._losses(points, rough=True)
            best = int(np.nanargmin(losses))
            near = np.arange(max(best - 1, 0), min(best + 2, len(grid)))
            unknown = near[np.isnan(losses[near])]
            # At the edge of what is known, stride ahead as well.
            wanted = np.unique(np.r_[unknown, 4 * unknown - 3 * best].clip(0, len(grid) - 1))
            wanted = wanted[np.isnan(losses[wanted])]
        loss, logit = min(losses[best], 1e30), grid[best]
        if len(near) == 3 and np.isfinite(losses[near]).all():
            below, above = losses[near[::2]] - loss
            shift = (below - above) / max(below + above, 1e-300) / 2
            loss, logit = loss - shift * (below - above) / 4, logit + 0.5 * shift
        return loss, np.array([logit, log_rate, log_s])

    def r_over_s_of(self, trains: list[Floats]) -> float:
        """r/s of these pieces of the spikes; NaN if it is not found."""
        with self._working("Without the longest gaps"):
            losses, covariance = partial(self._losses, segments=trains), self._curvature[1]
            climb = minimise(losses, self._best, 1e-4, np.linalg.inv(covariance).astype(float))
        return float(special.expit(climb.point[0])) if climb.converged else math.nan

    @cached_property
    def _curvature(self) -> tuple[float, Floats]:
        """The loss at the optimum, and the covariance that a true model would give."""
        loss, _, hessian = derivatives(self._losses, self._best)
        return loss, np.asarray(np.linalg.inv(hessian), dtype=float)

    @cached_property
    def _block_shifts(self) -> Floats:
        """How far each block of intervals pulls the optimum: the terms of the sandwich."""
        delta = 1e-5
        terms = self._each(self._log_densities, self._best + delta * np.eye(4, 3, -1)).T
        terms[:, 1:] = (terms[:, 1:] - terms[:, :1]) / delta
        terms[:, 0] = 1
        pieces = np.add.reduceat(terms, _blocks.piece_starts(len(terms)))
        pieces[:, 1:] = pieces[:, 1:] @ self._curvature[1]
        blocks = _blocks.merge(pieces)
        return blocks[:, 1:] - blocks[:, :1] * blocks[:, 1:].sum(axis=0) / len(terms)

    def _log_densities(self, point: Floats) -> Floats:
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
        with self._working(f"Interval of {name}"):
            covariance = jacobian @ self._curvature[1] @ jacobian.T
            shifts = self._block_shifts @ jacobian[axis]
            robust_variance = len(shifts) * shifts.var(ddof=1)
            stretched = special.stdtrit(len(shifts) - 1, (1 + level) / 2) * math.sqrt(
                robust_variance / covariance[axis, axis]
            )
            # Never narrower than under the model: the blocks' own variance is a noisy estimate.
            root = max(0 if trust_model else stretched, special.ndtri((1 + level) / 2))
            end = partial(self._end, quantity, axis, centre, covariance)
            ends = list(self._map(end, (-root, root)))
        low, high = special.expit(ends) if name == "r_over_s" else np.exp(ends)
        return float(low), float(high)

    def _end(
        self, quantity: str, axis: int, centre: Floats, covariance: Floats, root: float
    ) -> float:
        """The coordinate at which the profile's deviance reaches root², or ±inf if none does."""
        free = np.arange(3) != axis
        ridge = covariance[axis] / covariance[axis, axis]
        hessian = np.linalg.inv(covariance)[free][:, free]
        inside, outside = 0.0, math.inf
        distance = abs(root) * math.sqrt(covariance[axis, axis])
        for attempt in range(25):
            point = centre + math.copysign(distance, root) * ridge

            def losses(others: Floats, held: float = point[axis]) -> Floats:
                self._tick()  # the two ends have a thread each, so these passes take turns
                return np.array([self._loss(p, quantity) for p in np.insert(others, axis, held, 1)])

            climb = minimise(losses, point[free], 0.02 * root**2, hessian)
            point[free] = climb.point
            share = math.sqrt(2 * max(climb.value - self._curvature[0], 1e-9)) / abs(root)
            # A first guess that is close shows a profile so nearly quadratic that scaling is exact.
            if abs(share - 1) < (0.02 if attempt else 0.07):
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
