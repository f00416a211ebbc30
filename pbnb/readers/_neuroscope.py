"""Neuroscope and Klusters: base.xml, and base.res.N and base.clu.N for each shank N."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pbnb.readers import _files
from pbnb.readers._found import ALL_CLUSTERS, Found, Options, checked_rate
from pbnb.readers._samples import unwrap
from pbnb.spikes._labels import Labels, listing

PART = re.compile(rf"(.+)\.(res|clu)\.(\d+){_files.COMPRESSED_SUFFIX}", re.IGNORECASE)


def parts(path: Path) -> tuple[Path | None, dict[int, dict[str, Path]]]:
    """The .xml, and the 'res' and 'clu' file of each shank that a path stands for."""
    one = PART.fullmatch(path.name)
    base = one[1] if one else path.stem
    xml, shanks = None if one else path, dict[int, dict[str, Path]]()
    for file in sorted(path.parent.iterdir(), reverse=True):  # a plain file outranks its .gz
        part = PART.fullmatch(file.name)
        if part and part[1] == base and (not one or part[3] == one[3]):
            shanks.setdefault(int(part[3]), {})[part[2].lower()] = file
        elif one and file.stem == base and file.suffix.lower() == ".xml":
            xml = file
    if one:
        shanks[int(one[3])][one[2].lower()] = path
    return xml, dict(sorted(shanks.items()))


def read_neuroscope(path: Path, options: Options) -> Found:
    xml, shanks = parts(path)
    rate, declared = _settings(xml) if xml else (None, 0)
    if not shanks:
        raise ValueError(f"There is no {path.stem}.res.1 or other Neuroscope spike file beside it.")
    each = [_shank(number, files, options) for number, files in shanks.items()]
    found = Found(np.concatenate([shank.values for shank in each]), "samples", rate)
    found.groups = Labels.runs(list(shanks), [len(shank.values) for shank in each])
    codes, names = [], list[str]()
    for number, shank in zip(shanks, each, strict=True):
        assert shank.units is not None
        codes.append(shank.units.codes.astype(np.int32) + len(names))
        names += [f"{number}:{cluster}" for cluster in shank.units.names]
        found.warnings += shank.warnings
        for why, count in shank.left_out.items():
            found.left_out[why] = found.left_out.get(why, 0) + count
    found.units = Labels.named(np.concatenate(codes), names)
    if path == xml and (absent := [n for n in range(1, declared + 1) if n not in shanks]):
        found.warnings.append(f"The .xml lists shanks that have no .res file: {listing(absent)}.")
    return found


def _settings(xml: Path) -> tuple[float | None, int]:
    """The sampling rate and the number of shanks."""
    from xml.etree import ElementTree

    if xml.stat().st_size > _files.FREE_BYTES:
        raise ValueError(f"{xml.name} is too large to be a Neuroscope parameter file.")
    text = _files.utf8(_files.content(xml)).decode().lstrip()
    if "<!ENTITY" in text:
        raise ValueError(f"{xml.name} declares XML entities, which Neuroscope files never do.")
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise ValueError(_files.damaged("XML", f"{xml.name}: {error}")) from None
    # Other elements of the same name give the rates of the video and the field potential.
    stated = (root.findtext("acquisitionSystem/samplingRate") or "").strip()
    rate = checked_rate(stated, f"The sampling rate in {xml.name}") if stated else None
    return rate, len(root.findall("spikeDetection/channelGroups/group"))


def _shank(number: int, files: dict[str, Path], options: Options) -> Found:
    if "res" not in files:
        raise FileNotFoundError(f"{files['clu']} has no .res.{number} file of times beside it.")
    found = Found(_integers(files["res"]))
    unwrap(found)
    if "clu" not in files:
        if not options.all_clusters:
            raise ValueError(
                f"{files['res'].name} has no .clu.{number} file beside it, so the sorted units are "
                f"not known. To take every spike, use {ALL_CLUSTERS}."
            )
        clusters = np.ones(len(found.values), int)
    else:
        clusters = _integers(files["clu"])[1:]  # the first line counts the clusters
    if len(clusters) != len(found.values):
        raise ValueError(
            f"{files['res'].name} has {len(found.values):,} spikes but {files['clu'].name} has "
            f"{len(clusters):,} after its first line. One is cut off, or they do not go together."
        )
    found.units = Labels.of(clusters)
    if not options.all_clusters:
        keep = clusters >= 2
        unsorted = int(np.count_nonzero(clusters == 1))
        found.left_out["artefacts (cluster 0)"] = len(keep) - int(keep.sum()) - unsorted
        found.left_out["unsorted (cluster 1)"] = unsorted
        found.values, found.units = found.values[keep], found.units.take(keep)
    return found


def _integers(path: Path) -> NDArray[np.int64]:
    data = _files.utf8(_files.content(path))
    if data.translate(None, b"0123456789\r\n"):  # anything unusual is checked line by line
        for number, line in enumerate(data.split(b"\n"), 1):
            if not re.fullmatch(rb"\s*(-?\d{1,18})?\s*", line):
                raise ValueError(
                    f"Line {number} of {path.name} should be one whole number, not "
                    f"{line[:40].decode(errors='replace').strip()!r}."
                )
    if not data or data.isspace():
        return np.empty(0, np.int64)
    values = np.fromstring(data, np.int64, sep=" ")
    if values.max() >= 10**18:
        raise ValueError(f"{path.name} holds a number too large to be a sample.")
    if ".res." in path.name.lower() and data[-1:].isdigit() and 5 * values[-1] < values[-2:][0]:
        raise ValueError(f"{path.name} is cut off in its last line. Copy or download it again.")
    return values
