"""Time pbnb beside its peers. A run of all groups rewrites the book's tables of timings."""

import argparse
import os
import platform
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

GROUPS = ("theory", "simulation", "fitting", "reading", "command", "release", "book", "live")
PACKAGES = ("numpy", "numba", "pandas", "mrestimator", "gillespy2", "birdepy", "pynapple", "neo")
TABLE = Path(__file__).parents[1] / "data" / "benchmarks.md"


def _machine() -> str:
    cpu_info = Path("/proc/cpuinfo")
    lines = cpu_info.read_text().splitlines() if cpu_info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    packages = ", ".join(f"{name} {version(name)}" for name in PACKAGES)
    return (
        f"Measured on {os.cpu_count()} cores ({names[0] if names else platform.machine()}), "
        f"{platform.system()}, Python {platform.python_version()}, with {packages}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(GROUPS)} (default: all)")
    groups = parser.parse_args().groups
    if unknown := sorted(set(groups) - set(GROUPS)):
        parser.error(f"no group {', '.join(unknown)}; choose from {', '.join(GROUPS)}")
    lines = ["| work | measured | target |", "|---|---|---|"]
    for group in groups or GROUPS:
        for work, measured, target, met in import_module(f"benchmarks.{group}").results():
            lines.append(f"| {work} | {measured} | {target}: {'met' if met else '**missed**'} |")
            print(lines[-1], flush=True)
    if not groups:
        import_module("benchmarks.book").write_notebook_times()
        TABLE.write_text("\n".join([*lines, "", _machine(), ""]), encoding="utf-8")
        print(f"wrote {TABLE}")


if __name__ == "__main__":
    main()
