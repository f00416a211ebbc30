"""Spikes as a source holds them, and the one place where they become seconds."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pbnb._basics.errors import InputError
from pbnb._basics.numbers import Floats
from pbnb._basics.units import converted
from pbnb.spikes._labels import Labels, is_whole, listing, number

MAX_SPIKES = 500_000_000
TIME_UNIT = "time_unit= / --time-unit"
SAMPLING_RATE = "sampling_rate= / --sampling-rate"
OVERRULE = "overrule=True / --overrule"
ALL_CLUSTERS = "all_clusters=True / --all-clusters"
# A well and an electrode in it. In lower case, which could be anything, only Axion's numbers.
ELECTRODE = re.compile(r"([A-P]\d\d?|[a-p]\d\d?(?=_[1-8][1-8]))_\d\d(?!\d)")

_SPELLINGS = {
    "s": r"s|secs?|seconds?",
    "ms": r"ms|msecs?|millis|milli ?sec(ond)?s?",
    "us": r"(u|â?μ|mu)(s|secs?)|micros|micro ?sec(ond)?s?",
    "ns": r"ns|nsecs?|nano ?sec(ond)?s?",
    "min": r"mins?|minutes?",
    "h": r"h|hrs?|hours?",
    "samples": r"samples?|frames?|ticks?",
}
_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9, "min": 1 / 60, "h": 1 / 3600}


def spelled_unit(word: str) -> str | None:
    """The time unit that a word spells, if any."""
    word = word.strip(" ()[].").casefold()
    return next((unit for unit, form in _SPELLINGS.items() if re.fullmatch(form, word)), None)


def checked_rate(value: Any, source: str) -> float:
    rate = number(converted(value, "Hz"))
    if rate is None or not 0 < rate < np.inf:
        raise InputError(f"{source} must be a positive number of Hz, not {str(value)[:40]!r}.")
    return float(rate)


def check_count(count: int) -> None:
    if count > MAX_SPIKES:
        raise InputError(
            f"There are {count:,} values, past the limit of {MAX_SPIKES:,}. Split the recording."
        )


@dataclass
class Options:
    """What the user says about a source; see ``pbnb.read``."""

    time_unit: str | None = None
    sampling_rate: float | None = None
    all_clusters: bool = False
    variable: str | None = None
    time_column: str | int | None = None
    unit_column: str | int | None = None
    header_line: int | None = None
    layout: str | None = None
    decimal: str | None = None
    pool: bool = False
    overrule: bool = False

    def __post_init__(self) -> None:
        if self.time_unit is not None:
            given, self.time_unit = self.time_unit, spelled_unit(str(self.time_unit))
            if self.time_unit is None:
                raise InputError(f"{TIME_UNIT} is one of {listing(_SPELLINGS)}; not {given!r}.")
        if self.sampling_rate is not None:
            self.sampling_rate = checked_rate(self.sampling_rate, SAMPLING_RATE)
        if self.overrule and self.time_unit is None and self.sampling_rate is None:
            raise InputError(f"{OVERRULE} needs {TIME_UNIT} or {SAMPLING_RATE}.")
        if self.layout not in (None, "columns", "rows"):
            raise InputError(f"layout= / --layout is 'columns' or 'rows', not {self.layout!r}.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal= / --decimal is '.' or ',', not {self.decimal!r}.")
        if self.header_line is not None:
            if not str(self.header_line).isdecimal():
                raise InputError("header_line= / --header-line is a line number, or 0 for none.")
            self.header_line = int(self.header_line)


@dataclass
class Found:
    """Spike times in the source's own unit and order, with all that the source says of them."""

    values: NDArray[Any]
    time_unit: str | None = None
    sampling_rate: float | None = None
    units: Labels | None = None
    groups: Labels | None = None
    independent_groups: bool = False
    epochs: Floats | None = None  # in the unit of the values
    left_out: dict[str, int] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    usual_unit: str | None = None  # of fractional times, by the format's convention
    whole_is_usual: bool = False  # whole numbers have that unit too
    origin: str = ""  # where the times begin, for messages
    counts: list[int] = field(default_factory=list)  # of each train, if they come one by one
    is_raster: bool = False
    _bin: float = 1.0  # of a raster, in the unit of the values
    states_unit: bool = False  # whether `in_seconds` followed the source and not the user

    def leave_out(self, drop: NDArray[np.bool_], why: str) -> None:
        if count := int(np.count_nonzero(drop)):
            keep = ~drop
            self.left_out[why] = self.left_out.get(why, 0) + count
            self.values = self.values[keep]
            self.units = self.units and self.units.take(keep)
            self.groups = self.groups and self.groups.take(keep)

    def leave_out_noise(self, quality: NDArray[Any]) -> None:
        """Leave out the trains that a sorter's verdict, one for each, calls noise."""
        verdicts = Labels.runs(quality, self.counts)
        noise = np.char.lower(verdicts.names.astype(str)) == "noise"
        self.leave_out(noise[verdicts.codes], "clusters labelled noise")

    def count_bins(self, width: float, unit: str) -> None:
        """Say that the values count bins of this width."""
        self.time_unit, self.sampling_rate = "samples", _PER_SECOND.get(unit, 1.0) / width
        self.notes.append(f"The times count bins of {width:g} {unit}.")

    def put_on_axis(self, axis: NDArray[Any], unit: str | None) -> None:
        """Give each bin of a raster its time."""
        self.values, self.time_unit, self._bin = axis[self.values], unit, float(axis[1] - axis[0])

    def in_seconds(self, options: Options) -> dict[str, Any]:
        """The arguments of ``Spikes``."""
        check_count(len(self.values))
        per_second = self._per_second(options)
        if self.values.dtype.kind == "f" and self.values.itemsize < 8 and len(self.values):
            step = float(np.spacing(np.abs(self.values).max())) / per_second
            if step > 1e-4:
                self.warnings.append(
                    f"The times are stored as {self.values.dtype.name}, which rounds the last of "
                    f"them to {step * 1e3:.2g} ms. Save them in double precision if you can."
                )
        if self.is_raster and (width := self._bin / per_second) > 2e-4:
            self.warnings.append(
                f"Raster: the times are known only to a bin of {width * 1e3:.3g} ms. That hides "
                "the shortest intervals, on which the moments and the likelihood rest. A fit by "
                "pairs holds if the relaxation time spans several bins."
            )
        start = self.values[:1000]
        if self.units is None and np.any(start[1:] < start[:-1]):
            self.notes.append("The times were out of order, and have been sorted.")
        shared = ("units", "groups", "independent_groups", "left_out", "notes", "warnings")
        return {
            "times": np.divide(self.values, per_second, dtype=float)
            if per_second != 1
            else self.values,
            "epochs": None if self.epochs is None else self.epochs / per_second,
            **{name: getattr(self, name) for name in shared},
        }

    def _per_second(self, options: Options) -> float:
        """What the source says comes first, so that one set of options suits a mixed folder."""
        stated, rate = self.time_unit, self.sampling_rate or options.sampling_rate
        if options.overrule:
            stated, rate = options.time_unit or "samples", options.sampling_rate or rate
        unit = stated or options.time_unit or self._unstated_unit(options)
        self.states_unit = self.time_unit is not None
        per_second = rate if unit == "samples" else _PER_SECOND[unit]
        if per_second is None:
            raise InputError(
                f"The times{self.origin} are samples, and no sampling rate comes with them. "
                f"Give it in Hz with {SAMPLING_RATE}."
            )
        insist = f" To insist, add {OVERRULE}."
        if (
            options.time_unit not in (None, unit)
            and _PER_SECOND.get(options.time_unit) != per_second
        ):
            self.warnings.append(
                f"{TIME_UNIT} was not used: the source gives its times in {unit}.{insist}"
            )
        if unit != "samples":
            if options.sampling_rate is not None:
                self.notes.append(f"{SAMPLING_RATE} was not used: the times are in {unit}.")
            return per_second
        if options.sampling_rate not in (None, rate):
            self.warnings.append(
                f"{SAMPLING_RATE} was not used: the source says {rate:.10g} Hz.{insist}"
            )
        if per_second < 1000 and not self.is_raster:
            self.warnings.append(f"A sampling rate of {rate:g} Hz is low for spikes. Is it in kHz?")
        self.notes.append(f"Samples were converted to seconds at {rate:.10g} Hz.")
        return per_second

    def _unstated_unit(self, options: Options) -> str:
        if self.whole_is_usual:
            return "s"
        if len(self.values) and is_whole(self.values):
            if options.sampling_rate is not None:
                return "samples"
            if self.is_raster:
                raise InputError(
                    "This is a raster, and the width of its bins is not known. Give pbnb.read the "
                    f"bins per second with {SAMPLING_RATE}."
                )
            raise InputError(
                f"The times{self.origin} are whole numbers, from {self.values.min():.0f} to "
                f"{self.values.max():.0f}, with no unit: they could be samples. Give the rate in "
                f"Hz with {SAMPLING_RATE}, or the unit (s, ms, us) with {TIME_UNIT}."
            )
        if self.usual_unit is None:
            self.notes.append("No time unit is given, so the times were taken to be seconds.")
        if options.sampling_rate is not None and self.usual_unit is None:
            self.warnings.append(
                "The times have fractions, so they were read as seconds despite the sampling "
                "rate. If they are samples, add time_unit='samples' / --time-unit samples."
            )
        return self.usual_unit or "s"
