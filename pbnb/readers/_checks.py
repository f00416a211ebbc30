"""The checks that every source meets, on its way from `Found` to `Spikes`."""

import re
from collections.abc import Iterator

import numpy as np

from pbnb._basics.errors import InputError
from pbnb.readers import _clocks
from pbnb.readers._found import ALL_CLUSTERS, OVERRULE, SAMPLING_RATE, TIME_UNIT, Found, Options
from pbnb.readers._tables.cells import is_regular
from pbnb.spikes import Spikes
from pbnb.spikes._labels import listing
from pbnb.spikes._train import coded_labels, with_warnings

_EVENTS = re.compile(
    r"(?i)(evt|events?|stim(ulus|uli)?|trig(ger)?s?|ttl|markers?|keyboard|strobed|all ?file"
    r"|(trial|sweep)?[\W_]?(start|stop|end)s?)(?![a-z]).*"
)


def checked(found: Found, options: Options, *, needs_spikes: bool) -> Spikes:
    if not options.all_clusters:
        _leave_out_events(found)
    _clocks.separate_by_unit_names(found)
    spikes = Spikes(**found.in_seconds(options))
    if needs_spikes and not len(spikes):
        counts = listing(f"{count:,} {why}" for why, count in spikes.left_out.items())
        left_out = f" Left out: {counts}." if spikes.left_out else ""
        remedy = f" They can be kept with {ALL_CLUSTERS}." if "cluster" in counts else ""
        raise InputError(f"There are no spikes.{left_out}{remedy}")
    in_order = np.may_share_memory(spikes.times, found.values)  # Spikes copies only to sort
    disorder = () if in_order else _clocks.disorder(found)
    return with_warnings(spikes, [*disorder, *_doubts(spikes, found, options)])


def _leave_out_events(found: Found) -> None:
    if found.units is None or found.units.names.dtype.kind != "U":
        return
    names = found.units.names
    events = np.array([bool(_EVENTS.fullmatch(name)) for name in names])
    if events.any() and not events[names != ""].all():
        found.leave_out(events[found.units.codes], "events, which are not spikes")
        found.notes.append(
            f"Taken for events, not units: {listing(names[events])}. {ALL_CLUSTERS} keeps them."
        )


def _doubts(spikes: Spikes, found: Found, options: Options) -> Iterator[str]:
    """What a wrong time unit, or the wrong kind of data, would make of a recording."""
    times, units = spikes.times, coded_labels(spikes).get("units")
    if len(times) < 10:
        return
    advice = f"is implausible. Check the unit of the times ({TIME_UNIT}, {SAMPLING_RATE})."
    if found.states_unit and not options.overrule:
        advice += f" The source states its own, so add {OVERRULE}."
    duration = times[-1] - times[0]
    if duration < 1:
        yield f"A duration of {duration:.3g} s {advice}"
    elif duration > 86400:
        yield f"A duration of {duration / 86400:,.1f} days {advice}"
    elif not 0.1 <= len(times) / duration <= (1e3 * len(units.names) if units else 1e5):
        yield f"A rate of {len(times) / duration:,.3g} spikes per second {advice}"
    if times[len(times) // 10] < 0:
        yield "Many times are negative. Are they a signal, or measured from each trial's stimulus?"
    if times[len(times) // 4] == times[len(times) // 2]:
        yield "A quarter or more of the times are equal. Are they counts, labels or padding?"
    elif is_regular(times):
        yield "The times rise in equal steps. Are they the time axis of a signal or of counts?"
