import shutil
import subprocess

import pytest

from tools import venv_setup


@pytest.fixture
def installs(tmp_path, monkeypatch):
    """What pip is asked to install. The environment is real, but gets no packages, nor pip."""
    (tmp_path / "pyproject.toml").write_text("")
    asked, real_run = [], subprocess.run

    def run(command, **options):
        if "install" in command:
            asked.append(command[-1])
            if (options["cwd"] / "no-network").exists():
                raise subprocess.CalledProcessError(1, command)
        elif "venv" in command:
            return real_run([*command, "--without-pip"], **options)
        elif "ensurepip" not in command:
            return real_run(command, **options)
        return None

    monkeypatch.setattr(subprocess, "run", run)
    return asked


def test_it_installs_again_only_after_a_change_and_keeps_what_is_there(tmp_path, installs):
    venv_setup.prepare(tmp_path, [])
    (tmp_path / ".venv" / "mine").touch()
    venv_setup.prepare(tmp_path, [])
    assert installs == [".[book,lint,test]"]
    (tmp_path / "pyproject.toml").write_text("# changed")
    venv_setup.prepare(tmp_path, [])
    venv_setup.prepare(tmp_path, ["bench"])
    assert installs[1:] == [".[book,lint,test]", ".[book,lint,test,bench]"]
    assert (tmp_path / ".venv" / "mine").exists()


def test_an_interrupted_install_is_taken_up_again(tmp_path, installs):
    (tmp_path / "no-network").touch()
    with pytest.raises(subprocess.CalledProcessError):
        venv_setup.prepare(tmp_path, [])
    (tmp_path / "no-network").unlink()
    venv_setup.prepare(tmp_path, [])
    assert len(installs) == 2


def test_an_environment_whose_python_is_gone_is_made_anew(tmp_path, installs):
    venv_setup.prepare(tmp_path, [])
    for python in list(tmp_path.glob(".venv/*/python*")):
        if not python.is_dir():
            python.unlink()
    venv_setup.prepare(tmp_path, [])
    assert len(installs) == 2
    assert any(path.is_file() for path in tmp_path.glob(".venv/*/python*"))


def test_a_copied_checkout_gets_its_own_install(tmp_path, tmp_path_factory, installs):
    venv_setup.prepare(tmp_path, [])
    copy = tmp_path_factory.mktemp("elsewhere") / "copy"
    shutil.copytree(tmp_path, copy, symlinks=True)
    venv_setup.prepare(copy, [])
    assert len(installs) == 2
