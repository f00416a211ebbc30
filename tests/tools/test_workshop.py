"""The workshop's hand-out."""

import re
import shutil
import zipfile
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

import pbnb
from tools import chapters
from tools.workshop import folder, handout, mystery
from tools.workshop.notebooks import Chapter

CHAPTERS = [page for page in chapters.pages() if "/" not in page]
SAMPLE = """---
kernelspec: {name: python3, display_name: Python 3}
---
(top)=
# Title

$$a[0](x) = 1$$ (eq-one)

By {eq}`eq-one`, see [the map](ratio_map.md#the-map), [above](#top) and `x[0](y.md)`.

```{warning}
Read [this](reference/formats.md#limits).
```

```{code-cell} ipython3
---
tags: [hide-input]
mystnb: {figure: {name: fig-a, caption: "What to see."}}
---
plot()
```

```{exercise} Predict: it
:label: one
Question.
```

```{solution-start} one
:class: dropdown
```
Secret.

```{code-cell} ipython3
secret()
```
```{solution-end}
```

The end.
"""


def convert(tmp_path, text, solutions):
    (tmp_path / "sample.md").write_text(text, encoding="utf-8")
    chapter = Chapter(tmp_path / "sample.md", {"ratio_map": "05_ratio_map.ipynb"})
    return nbformat.reads(chapter.notebook(solutions=solutions), 4).cells


def test_myst_becomes_plain_markdown(tmp_path):
    cells = convert(tmp_path, SAMPLE, solutions=False)
    assert [cell.source for cell in cells] == [
        "# Title\n\n$$a[0](x) = 1 \\tag{1}\n$$\n\n"
        "By (1), see [the map](05_ratio_map.ipynb), above and `x[0](y.md)`.\n\n"
        "> **Warning**\n>\n> Read this (in `book.html`).",
        "plot()",
        "**Figure.** What to see.",
        "### Exercise 1. Predict: it\n\nQuestion.",
        "# Your answer",
        "The end.",
    ]
    assert cells[1].metadata.jupyter.source_hidden
    solved = [cell.source for cell in convert(tmp_path, SAMPLE, solutions=True)]
    assert solved[4:] == ["**Solution to exercise 1**", "Secret.", "secret()", "The end."]


@pytest.mark.parametrize(
    "myst", ["```{margin}\nx\n```", "{cite}`x`", "```{solution-start} one\n```", "[](#nowhere)"]
)
def test_what_lab_cannot_show_is_refused(tmp_path, myst):
    with pytest.raises(ValueError, match="sample.md: "):
        convert(tmp_path, f"{SAMPLE}\n{myst}\n", solutions=False)


def test_an_update_touches_only_what_it_wrote(tmp_path):
    names = ["same", "edited", "deleted", "old", "old-edited"]
    folder.update(tmp_path, dict.fromkeys(names, b"1"))
    for name in ("edited", "old-edited", "added", "taken"):
        (tmp_path / name).write_bytes(b"mine")
    (tmp_path / "deleted").unlink()
    for version in (b"2", b"3"):
        kept = folder.update(tmp_path, dict.fromkeys([*names[:3], "taken"], version))
        assert kept == ["edited", "old-edited", "taken"]
        assert {path.name: path.read_bytes() for path in tmp_path.glob("[!.]*")} == {
            **dict.fromkeys([*kept, "added"], b"mine"),
            **dict.fromkeys(["same", "deleted"], version),
        }
    (tmp_path / ".generated.json").write_text("damaged")
    assert folder.update(tmp_path, {"edited": b"4"}) == ["edited"]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """The hand-out, written over a folder in which someone has worked. The HTML is a stand-in."""
    html, output = tmp_path_factory.mktemp("html"), tmp_path_factory.mktemp("output")
    (html / "book").mkdir()
    (html / "book/index.html").write_text("the front page")
    for name in ("notebooks/01_model.ipynb", "my-notes.txt"):
        (output / handout.FOLDER / name).parent.mkdir(exist_ok=True, parents=True)
        (output / handout.FOLDER / name).write_text("a participant wrote this")
    assert handout.write(output, html=html, seed=1) == ["pbnb-workshop/notebooks/01_model.ipynb"]
    return output


@pytest.fixture(scope="module")
def unpacked(written, tmp_path_factory):
    place = tmp_path_factory.mktemp("laptop")
    shutil.unpack_archive(written / handout.ARCHIVE, place)
    return place / handout.FOLDER


def test_the_zip_has_neither_anyones_work_nor_the_key(written):
    work = written / handout.FOLDER / "notebooks/01_model.ipynb"
    assert work.read_text() == "a participant wrote this"
    secret = "by shuffling those of a process"
    assert secret in (written / handout.KEY).read_text(encoding="utf-8")
    with zipfile.ZipFile(written / handout.ARCHIVE) as archive:
        everything = b"".join(map(archive.read, archive.namelist()))
    assert b"a participant wrote this" not in everything and secret.encode() not in everything


def test_the_folder_has_what_it_tells_people_to_use(unpacked):
    wheel, *others = (unpacked / "requirements.txt").read_text().split()
    assert "pbnb/cli/__init__.py" in zipfile.ZipFile(unpacked / wheel).namelist()
    assert [re.split("[<>=]", line)[0] for line in others] == ["ipywidgets", "jupyterlab"]
    [front] = re.findall('href="(.*?)"', (unpacked / "book.html").read_text())
    assert (unpacked / front).read_text() == "the front page"
    readme = (unpacked / "README.txt").read_text()
    for name in re.findall(r"\b\w+/(?= )|[\w/]+\.(?:py|md|html)", readme):
        assert (unpacked / name).exists(), name
    guide = chapters.source("reference/workshop").read_text(encoding="utf-8")
    notebooks = {path.stem for path in (unpacked / "notebooks").iterdir()}
    assert set(re.findall(r"`(\d\d_\w+)`", guide)) == notebooks


def test_notebooks_have_no_directive_and_no_dead_link(unpacked):
    paths = list(unpacked.glob("*/*.ipynb"))
    assert len(paths) == 2 * len(CHAPTERS) + 1
    for path in paths:
        notebook = nbformat.read(path, 4)
        nbformat.validate(notebook)
        text = "\n".join(c.source for c in notebook.cells if c.cell_type == "markdown")
        assert not re.search(r"```\{|:::|\{\w+\}`|^:\w+:|\)=$|\$\$ *\(eq", text, re.M), path
        prose = re.sub(r"`[^`]*`|\$[^$]+\$", "", text)
        code = "\n".join(c.source for c in notebook.cells if c.cell_type == "code")
        links = re.findall(r"\]\((?!http)([^)#]*)", prose)
        for target in links + re.findall(r'"(\.\./[\w/.]+)"', code):
            assert (path.parent / target).exists(), (path.name, target)


@pytest.mark.parametrize("page", CHAPTERS[1:])
def test_solutions_are_apart_and_complete(unpacked, page):
    [task], [solved] = (unpacked.glob(f"{kind}/??_{page}.*") for kind in ("notebooks", "solutions"))
    task_code, solved_code = (
        [cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
        for path in (task, solved)
    )
    source = chapters.source(page).read_text(encoding="utf-8")
    solutions = re.findall(r"(?s)\{solution-start\}.*?\{solution-end\}", source)
    assert solved_code == chapters.code(page)
    assert task_code.count("# Your answer") == len(solutions) >= 3
    hidden = "".join(solutions).count("{code-cell}")
    assert len(task_code) - len(solutions) == len(solved_code) - hidden


@pytest.mark.parametrize("name", ["your_recording", "challenge"])
def test_notebooks_run_outside_the_checkout(unpacked, name):
    [path] = unpacked.glob(f"notebooks/??_{name}.ipynb")
    notebook = nbformat.read(path, 4)
    NotebookClient(notebook, resources={"metadata": {"path": path.parent}}, timeout=300).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert sum("image/png" in output.get("data", ()) for output in outputs) == 2


def test_the_mysteries_can_be_solved_as_the_key_says(unpacked):
    truth = {each.role: each for each in mystery.recordings(1)}
    fits = {}
    for role, each in truth.items():
        spikes = pbnb.read(Path(unpacked, "mystery", f"{each.letter}.csv"))
        np.testing.assert_allclose(spikes.times, each.times, rtol=1e-14)
        fits[role] = pbnb.fit(spikes, "likelihood", progress=False)
    assert pbnb.fit(truth["impostor"].times).status == "ok"
    chance = 1.95 / mystery.N_SPIKES**0.5  # the KS distance of one true model in a thousand
    assert fits.pop("impostor").residuals().ks_distance > 2 * chance
    for role, fit in fits.items():
        assert fit.residuals().ks_distance < chance
        low, high = fit.confidence_interval("r_over_s", level=0.999)
        assert low < truth[role].model.r_over_s < high
    close, far, thinned = (np.log(fits[role].model.k) for role in ("close", "far", "thinned"))
    assert abs(thinned - close) < abs(thinned - far) / 5
    assert not np.array_equal(mystery.recordings(2)[0].times, mystery.recordings(1)[0].times)
