"""``pbnb fit`` from start to end: find the recordings, analyse them, and hand out the results."""

import os
import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from typing import Any, TextIO

from pbnb._basics.cores import cores
from pbnb._basics.plural import counted
from pbnb.cli import _files, _rows
from pbnb.cli._analysis import Analysis
from pbnb.cli._interrupts import Interrupts
from pbnb.cli._result import COLUMNS, READ_OPTIONS, Result
from pbnb.cli._text import complain, printable, show, tally
from pbnb.readers._found import Options

_MOST_LISTED = 20


def run(arguments: Namespace) -> int:
    """Analyse the files, and return the exit status."""
    read_options = {name: getattr(arguments, name) for name in READ_OPTIONS}
    Options(**read_options)  # a wrong option is refused once, not for each file
    inputs = _files.find_inputs(arguments.files)
    for path in filter(None, (arguments.output, arguments.report)):
        _files.check_output(path, inputs.recordings, overwrite=arguments.overwrite)
    for file, reason in inputs.passed_over[:_MOST_LISTED]:
        complain(printable(f"Passed over {file}: {reason}."))
    if more := len(inputs.passed_over[_MOST_LISTED:]):
        complain(f"Passed over {counted(more, 'more file')}.")
    pools = inputs.pools() if arguments.pool else {}
    recordings = list(pools) or inputs.recordings
    analysis = Analysis(
        method=arguments.method,
        read_options=read_options,
        units=arguments.unit,
        groups=arguments.group,
        epochs=arguments.epoch,
        drop_duplicates=arguments.drop_duplicates,
        for_report=arguments.report is not None,
        progress=None if len(recordings) == 1 else False,
        pools=pools,
    )
    with Interrupts() as interrupts, ExitStack() as open_files:
        outputs = _Outputs(arguments, interrupts, open_files)
        complete = False
        try:
            for path in inputs.empty_folders:
                outputs.add(analysis.failure(path, "This folder holds no recording."))
            _analyse(analysis, recordings, arguments.jobs or cores(), outputs)
            complete = True
        except KeyboardInterrupt:
            complain("Interrupted." + " The finished results are kept." * bool(outputs.statuses))
        finally:
            outputs.finish(complete=complete)
    if not complete:
        return 128 + next(iter(interrupts.received), 2)
    return 1 if outputs.statuses["error"] else 0


def _analyse(analysis: Analysis, paths: list[str], jobs: int, outputs: "_Outputs") -> None:
    if len(paths) == 1:  # a worker would take longer to start than most fits take to end
        for result in analysis(paths[0]):
            outputs.add(result)
        return
    from pbnb.cli._workers import run_in_order

    def died(path: str, exit_code: int | None) -> Result:
        return analysis.failure(
            path,
            f"The process that analysed this file died (exit code {exit_code}). The file may be "
            "damaged, or memory ran out: try it alone, or with --jobs 1.",
        )

    with outputs.progress(len(paths)) as advance:
        run_in_order(
            analysis, paths, jobs=jobs, deliver=outputs.add, on_death=died, on_done=advance
        )


class _Outputs:
    """The screen, the table and the report. Each result goes to them as soon as it comes."""

    def __init__(self, arguments: Namespace, interrupts: Interrupts, open_files: ExitStack) -> None:
        def create(path: str) -> TextIO:
            mode: Any = "w" if arguments.overwrite else "x"
            return open_files.enter_context(open(path, mode, encoding="utf-8", newline=""))

        self.statuses: Counter[str] = Counter()
        self._interrupts, self._json = interrupts, arguments.json
        self._written = [path for path in (arguments.output, arguments.report) if path]
        self._screen = sys.stdout if arguments.json or not arguments.output else None
        self._bar: Any = None
        self._table = self._report = None
        with interrupts.held():
            if arguments.output:
                self._table = create(arguments.output)
                self._as_csv = arguments.output.lower().endswith(".csv")
                if self._as_csv:
                    print(_rows.csv_header(COLUMNS), file=self._table, flush=True)
            if arguments.report:
                if "matplotlib" not in sys.modules:
                    os.environ["MPLBACKEND"] = "agg"  # no window, here or in a worker
                from pbnb.cli._report import Report

                self._report = Report(create(arguments.report))

    def add(self, result: Result) -> None:
        with self._interrupts.held():
            self.statuses[result.row["status"]] += 1
            if self._table:
                line = (_rows.csv_line if self._as_csv else _rows.json_line)(result.row)
                print(line, file=self._table, flush=True)
            if self._report:
                self._report.add(result)
            with nullcontext() if self._bar is None else self._bar.external_write_mode():
                self._print(result)

    def finish(self, *, complete: bool) -> None:
        if self._report:
            with self._interrupts.held():
                self._report.finish(complete=complete)
        if self.statuses.total() > 1 or self._written:
            written = f" Wrote {printable(' and '.join(self._written))}." if self._written else ""
            complain(tally(self.statuses) + written)

    @contextmanager
    def progress(self, n_files: int) -> Iterator[Any]:
        """A function to call after each file, which moves a bar if there is a terminal."""
        if sys.stderr is None or not sys.stderr.isatty():
            yield lambda: None
            return
        from tqdm import tqdm

        with tqdm(total=n_files, unit="file", leave=False) as self._bar:
            yield self._bar.update

    def _print(self, result: Result) -> None:
        if result.failed:
            complain(f"pbnb: {result.title}: {result.summary}")
        try:
            if self._json:
                show(_rows.json_line(result.row), self._screen)
            elif not result.failed:
                show(f"{result.title}\n{result.summary}\n", self._screen)
        except BrokenPipeError:
            if not self._written:
                raise
            self._screen = None  # the reader of the pipe has had enough, but the files have not
