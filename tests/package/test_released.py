"""Programs and results of each release keep working. The files in released/ never change."""

import csv
import inspect
import json
import pkgutil
import re
import shutil
from pathlib import Path

import pytest

import pbnb
from pbnb.cli import main
from pbnb.cli._arguments import make_parser

ROOT = Path(__file__).parents[2]
RELEASES = sorted((ROOT / "tests/released").iterdir())
EXAMPLE = ROOT / "data/simulated_example.csv"


def pinned(release, start):
    lines = (release / "public_interface.txt").read_text(encoding="utf-8").splitlines()
    found = [line.removeprefix(start) for line in lines if line.startswith(start)]
    assert found
    return found


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


def parameters(signature):
    """The parameters that a pinned line spells, with `...` for a default that is made anew."""
    return inspect.signature(eval(f"lambda {signature.replace('<factory>', '...')}: 0")).parameters


def test_every_name_exists_and_takes_its_arguments(release):
    for line in pinned(release, "pbnb."):
        path, signature = re.fullmatch(r"([\w.]+)(?:\((.*)\))?", line).groups()
        owner, _, name = f"pbnb.{path}".rpartition(".")
        owner = pkgutil.resolve_name(owner)
        if name in getattr(owner, "__dataclass_fields__", ()):
            continue
        thing = getattr(owner, name)
        if signature is None:
            continue
        then = parameters(signature)
        now = {n: p for n, p in inspect.signature(thing).parameters.items() if n != "self"}
        for position, (name, old) in enumerate(then.items()):
            assert now[name].kind == old.kind, line
            assert old.default in (..., now[name].default), line
            if old.kind == old.POSITIONAL_OR_KEYWORD:
                assert list(now)[position] == name, line
        assert all(now[name].default is not now[name].empty for name in now.keys() - then), line


def test_every_flag_exists_with_its_choices(release):
    commands = make_parser()._subparsers._group_actions[0].choices
    for line in pinned(release, "$ pbnb "):
        command, *words = line.split()
        actions = {
            name: action
            for action in commands[command]._actions
            for name in action.option_strings or [action.metavar]
        }
        for word in words:
            if word.startswith("-") or word == "FILE":
                action = actions[word]
            else:
                assert set(word.split("|")) <= set(action.choices), line


def test_a_fit_s_keys_keep_their_order_and_new_ones_go_last(release):
    keys = pinned(release, "key of Fit.to_dict: ")
    assert list(pbnb.fit(pbnb.read(EXAMPLE)).to_dict())[: len(keys)] == keys


def test_the_command_s_keys_keep_their_order_and_meaning(release, tmp_path):
    old = json.loads((release / "results.jsonl").read_text().splitlines()[0])
    keys = pinned(release, "key of Fit.to_dict: ") + pinned(release, "key of pbnb fit: ")
    assert sorted(old) == sorted(keys)
    # The release fitted the first 1,500 lines of the example.
    recording = tmp_path / "simulated.csv"
    recording.write_text("".join(EXAMPLE.read_text().splitlines(keepends=True)[:1500]))
    for name in ("new.jsonl", "new.csv"):
        assert main(["fit", str(recording), "--output", str(tmp_path / name)]) == 0
    new = json.loads((tmp_path / "new.jsonl").read_text())
    assert list(new)[: len(old)] == list(old)
    numbers = {key: value for key, value in old.items() if isinstance(value, float)}
    assert len(numbers) > 15
    assert {key: new[key] for key in numbers} == pytest.approx(numbers, rel=1e-7)
    with open(release / "results.csv") as then, open(tmp_path / "new.csv") as now:
        assert next(csv.reader(now))[: len(old)] == next(csv.reader(then))


@pytest.mark.parametrize(
    ("flag", "name"),
    [("--output", "results.csv"), ("--output", "results.jsonl"), ("--report", "report.html")],
)
def test_overwrite_recognises_what_the_release_wrote(release, tmp_path, flag, name):
    result = Path(shutil.copy(release / name, tmp_path))
    command = ["fit", str(EXAMPLE), flag, str(result)]
    assert main(command) == 2
    assert result.read_bytes() == (release / name).read_bytes()
    assert main([*command, "--overwrite"]) == 0
    assert "simulated_example.csv" in result.read_text(encoding="utf-8")
