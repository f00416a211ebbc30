"""What the name of a column or a variable says about its values."""

import re

from pbnb.readers._found import spelled_unit

_TIME = r"(spike|spk|event|peak|date)?(times?|timestamps?|ts|t|zeit|temps|tiempo|tempo)"
_FILLER = {"id", "ids", "no", "nr", "num", "number", "name", "label", "index", "idx"}
_FILLER |= {"spike", "in", "of"}
_NUMBERING = r"s?(ids?|nums?|numbers?|no|nr|idx|ind|index|name)?"
LABELS = ("unit", "channel", "label", "well", "group", "repeat")
_ROLES = {
    "unit": r"(unit|cluster|clu|neuron|cell|sender|gid|node|assign)" + _NUMBERING,
    "channel": r"(channel|chan|ch|electrode|elec|elektrode|kanal|canal)" + _NUMBERING,
    "label": "labels|names",
    "well": "well" + _NUMBERING,
    "group": r"(shank|group|tetrode|probe)" + _NUMBERING,
    "start": r"sweep start",
    "stop": r"sweep stop",
    "repeat": (
        r"((?!time|per )\w+ )?i?(trial|trl|sweep|session|recording|rec|file|culture|plate|animal"
        r"|subject|div|day|segment|seg|block|run|repeat|repetition|rep)" + _NUMBERING + "( ind)?"
    ),
    "index": r"|unnamed( 0)?|row|level 0",
}
_MEASURE = (
    r"amps?|ampl|amplitudes?|depths?|volts?|voltages?|[mu]v|widths?|heights?|snr|energy|waveforms?"
    r"|wf|features?|phases?|positions?|rates?|counts?|isis?|intervals?|durations?"
)


def words(name: str) -> list[str]:
    """'spikeTime [µs]' gives spike, time, μs."""
    return re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).casefold())


def stated_unit(name: str) -> str | None:
    """The time unit in a name such as 'Time (ms)', 'ms_time' or 'times in µs'."""
    for bracketed in re.findall(r"[(\[]([^()\[\]]*)[)\]]", name):
        if unit := spelled_unit(bracketed):
            return unit
    parts = words(name)
    if not parts or re.search(r"\d[\W_]*[^\W\d_]+\W*$", name):  # 'ch_12h', 'bin 5 ms'
        return None
    if joined := re.fullmatch(r"(?:spike)?time(?:stamp)?s?(ms|us|μs|sec|seconds)", parts[-1]):
        return spelled_unit(joined[1])
    beside_time = any(re.fullmatch(_TIME, part) for part in parts)
    for part in parts[::-1] if beside_time else parts[-1:]:
        if (unit := spelled_unit(part)) and (len(part) > 1 or beside_time):
            return unit
    return "samples" if parts in (["sample", "index"], ["sample", "number"]) else None


def has_unknown_unit(name: str) -> bool:
    """Whether a name of times qualifies them in a way not understood, as 'Time (0.1 ms)' does."""
    if not is_time(name):
        return False
    parts = words(name)
    scaled = any(a.isdigit() and spelled_unit(b) for a, b in zip(parts, parts[1:], strict=False))
    return scaled or (stated_unit(name) is None and bool(re.search(r"[(\[].*\w.*[)\]]", name)))


def is_time(name: str) -> bool:
    parts = words(name)
    if any(re.fullmatch(_TIME + "(ms|us|μs|sec|seconds)?", part) for part in parts):
        return not re.fullmatch(r"t[\W_]?\d+.*", name.casefold())  # T1 is a tetrode
    rest = [part for part in parts if part not in _FILLER and part not in ("spikes", "spk")]
    return len(rest) == 1 and (stated_unit(name) is not None or rest == ["s"])


def is_plain_time(name: str) -> bool:
    """'Spike time (s)', but not 'Rise time (s)'."""
    rest = [part for part in words(name) if part not in _FILLER and not spelled_unit(part)]
    return len(rest) == 1 and bool(re.fullmatch(_TIME, rest[0]))


def role(name: str) -> str | None:
    """One of the keys of _ROLES, if the name has such a meaning."""
    parts = words(name)
    rest = " ".join(part for part in parts if part not in _FILLER)
    if not rest and parts and parts[-1] in ("id", "ids", "label", "name") and "spike" not in parts:
        return "label"
    return next((key for key, form in _ROLES.items() if re.fullmatch(form, rest)), None)


def is_measure(name: str) -> bool:
    """Whether a name says that its values measure a spike, and do not time it."""
    parts = words(name)
    return any(re.fullmatch(_MEASURE, part) for part in parts) and not is_time(name)


def numbered(name: str, wanted: str) -> str | None:
    """The part of a name such as 'trial_3.ch1' that numbers something with this role."""
    parts = re.finditer(r"([A-Z]?[a-z]+|[A-Z]+)[ _#-]?([A-P]?\d+)", name)
    return next((part[0] for part in parts if role(part[1]) == wanted), None)
