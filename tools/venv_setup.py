"""Create, repair or update .venv: `python -m tools.venv_setup [EXTRA...]`. Needs no package."""

import hashlib
import os
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
_EXTRAS = ("book", "lint", "test")
_SUPPORTED = "import sys; sys.exit(sys.version_info < (3, 11))"


def prepare(root: Path, extras: list[str]) -> None:
    folder = root / ".venv"
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not (folder / "pyvenv.cfg").exists() or not _works(python, "-c", _SUPPORTED):
        subprocess.run([sys.executable, "-m", "venv", "--clear", str(folder)], check=True)

    # Written last, so that an interrupted install is taken up again. An editable install names
    # its folder, so a checkout that was moved or copied needs a new one too.
    stamp = folder / "-".join(["installed", *extras])
    wanted = hashlib.sha256(bytes(root) + (root / "pyproject.toml").read_bytes()).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return
    if not _works(python, "-m", "pip", "--version"):
        subprocess.run([str(python), "-m", "ensurepip"], check=True)
    project = f".[{','.join([*_EXTRAS, *extras])}]"
    try:
        _install_with_uv(python, project, root)
    except subprocess.CalledProcessError:
        print("uv could not install the packages. Trying pip, which takes longer.", flush=True)
        subprocess.run([str(python), "-m", "pip", "install", "-e", project], cwd=root, check=True)
    stamp.write_text(wanted)


def _install_with_uv(python: Path, project: str, root: Path) -> None:
    pip = [str(python), "-m", "pip"]
    subprocess.run([*pip, "install", "--quiet", "--only-binary=uv", "uv"], cwd=root, check=True)
    # uv does not read pip's settings, and must not bypass a mirror that they name.
    settings = subprocess.run([*pip, "config", "list"], capture_output=True, text=True).stdout
    found = dict(re.findall(r"(?m)^(\S+)\.index-url='(.*)'$", settings))
    mirrors = [found[place] for place in (":env:", "install", "global") if place in found]
    environment = dict(os.environ)
    if mirrors and "UV_INDEX_URL" not in environment:
        environment.setdefault("UV_DEFAULT_INDEX", mirrors[0])
    command = [str(python), "-m", "uv", "pip", "install", "--python", str(python), "-e", project]
    if sys.dont_write_bytecode:  # then no import would ever be cached
        environment["UV_COMPILE_BYTECODE"] = "1"
    subprocess.run(command, cwd=root, env=environment, check=True)


def _works(python: Path, *arguments: str) -> bool:
    try:
        return subprocess.run([str(python), *arguments], capture_output=True).returncode == 0
    except OSError:
        return False


if __name__ == "__main__":
    try:
        prepare(ROOT, sys.argv[1:])
    except subprocess.CalledProcessError:
        sys.exit("Could not set up .venv. Mend the cause shown above, and run the command again.")
