"""The parameters of the pumped branching process."""

from dataclasses import dataclass

import numpy as np

from pbnb._basics.numbers import Real, plain
from pbnb._basics.units import converted

__all__ = ["Model"]


@dataclass(frozen=True, eq=False)
class Model:
    """The pumped branching process: particles that arrive, branch and go extinct.

    Particles arrive from outside at rate ``gamma``. Each has an event at rate ``s``, in which it
    splits in two or dies. Every new particle is a spike. The parameters may be arrays that
    broadcast, and the theory functions then return arrays.

    Parameters
    ----------
    r : float or array
        Relaxation rate per second: extinction rate minus branching rate. 0 < r ≤ s. Criticality
        is r → 0, and r = s is the Poisson process.
    gamma : float or array
        Input rate: arrivals per second. Above 0.
    s : float or array
        Event rate per particle and second: extinction rate plus branching rate. Above 0.

    Examples
    --------
    >>> model = Model(r=0.1, gamma=0.6, s=1.0)
    >>> model.m, round(model.spike_rate, 6)
    (0.9, 3.3)
    """

    r: Real
    gamma: Real
    s: Real = 1.0

    def __post_init__(self) -> None:
        for name, allowed in (("s", "s > 0"), ("gamma", "gamma > 0"), ("r", "0 < r <= s")):
            value = _positive(name, getattr(self, name), allowed)
            object.__setattr__(self, name, value)  # the class is frozen
        try:
            r, _, s = np.broadcast_arrays(self.r, self.gamma, self.s)
        except ValueError:
            shapes = ", ".join(str(np.shape(value)) for value in self._parameters)
            raise ValueError(f"r, gamma and s must broadcast, but have shapes {shapes}.") from None
        too_fast = r > s
        if np.any(too_fast):
            raise ValueError(
                f"r = {r[too_fast].flat[0]:g} exceeds s = {s[too_fast].flat[0]:g}. "
                "The allowed range is 0 < r <= s, where r = s is the Poisson process."
            )

    @property
    def _parameters(self) -> tuple[Real, Real, Real]:
        return self.r, self.gamma, self.s

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Model):
            return False
        pairs = zip(self._parameters, other._parameters, strict=True)
        return all(np.array_equal(mine, theirs) for mine, theirs in pairs)

    def __hash__(self) -> int:
        return hash(tuple(np.asarray(value).tobytes() for value in self._parameters))

    @property
    def r_over_s(self) -> Real:
        """Distance from criticality, where 0 is critical and 1 is the Poisson process."""
        return self.r / self.s

    @property
    def gamma_over_s(self) -> Real:
        """The relative input, which is the input rate over the event rate."""
        return self.gamma / self.s

    @property
    def m(self) -> Real:
        """The branching parameter 1 − r/s, which is the mean number of offspring."""
        return (self.s - self.r) / self.s

    @property
    def p2(self) -> Real:
        """Probability that a particle's event is a branching."""
        return self.m / 2

    @property
    def p0(self) -> Real:
        """Probability that a particle's event is its extinction."""
        return 1 - self.p2

    @property
    def branching_rate(self) -> Real:
        """b = s p₂, per particle and second. The paper calls it q₂."""
        return (self.s - self.r) / 2

    @property
    def extinction_rate(self) -> Real:
        """d = s p₀, per particle and second."""
        return (self.s + self.r) / 2

    @property
    def k(self) -> Real:
        """The steady state's shape γ/b, small for bursts and infinite for the Poisson process."""
        with np.errstate(divide="ignore"):
            return plain(np.divide(self.gamma, self.branching_rate))

    @property
    def spike_rate(self) -> Real:
        """λ = γ d/r, the mean number of spikes per second in the steady state."""
        return self.gamma * self.extinction_rate / self.r

    @property
    def relaxation_time(self) -> Real:
        """1/r, the seconds in which a disturbance of the activity falls by a factor e."""
        return 1 / self.r


def _positive(name: str, value: Real, allowed: str) -> Real:
    """The rate as a float or a read-only array. ``allowed`` is its range, for the messages."""
    value = converted(value, "Hz")
    is_number = np.asarray(value).dtype.kind in "iuf"  # integer, unsigned or float
    if not is_number:
        raise TypeError(f"{name} must be a number with {allowed}, not {value!r}.")
    array = np.array(value, dtype=float)
    valid = np.isfinite(array) & (array > 0)
    if not valid.all():
        hint = " At r <= 0 the process has no steady state." if name == "r" else ""
        raise ValueError(
            f"{name} = {array[~valid].flat[0]:g} is outside the allowed range: "
            f"finite, with {allowed}.{hint}"
        )
    array.flags.writeable = False
    return plain(array)
