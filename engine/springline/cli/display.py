"""Progress and warnings on standard error; results on standard output."""

import sys
import time
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn
from rich.table import Table as RichTable
from rich.text import Text

from springline.scenario.units import duration
from springline.study.listener import Listener

if TYPE_CHECKING:
    from springline.output.result import Result
    from springline.output.tables import Table

LOG_SECONDS = 10  # between lines of progress, when standard error is not a terminal
MOST_ROWS = 150  # of a table that are printed


class Terminal(Listener):
    """A listener that shows notes and progress on standard error."""

    def __init__(self) -> None:
        self.console = Console(stderr=True, highlight=False, markup=False, emoji=False, soft_wrap=True)
        self.bar: Progress | None = None
        self.first: tuple[float, float] | None = None  # time and share at the first step, after any compiling
        self.logged = 0.0
        self.label = ""

    def note(self, text: str) -> None:
        self.console.print(text)

    def progress(self, label: str, share: float) -> None:
        now = time.monotonic()
        if share == 0:
            self.first, self.logged = None, now
            if not self.console.is_terminal and label != self.label:
                self.note(f"{label} ...")
            self.label = label
        elif self.first is None:
            self.first = now, share
        left = "starting (the first run compiles the kernels)"
        if self.first:
            rate = (share - self.first[1]) / max(now - self.first[0], 1e-9)
            left = f"about {duration((1 - share) / rate)} left" if rate > 0 else ""
        if self.console.is_terminal:
            self._draw(label, share, left)
        elif 0 < share < 1 and now - self.logged > LOG_SECONDS:
            self.logged = now
            self.note(f"{label}: {share:.0%}, {left}")

    def _draw(self, label: str, share: float, left: str) -> None:
        if self.bar is None:
            columns = (
                TextColumn("{task.description}", markup=False),
                BarColumn(),
                TaskProgressColumn(),
                "{task.fields[left]}",
            )
            self.bar = Progress(*columns, console=self.console, transient=True, redirect_stdout=False)
            self.bar.add_task(label, total=1, left=left)
            self.bar.start()
        self.bar.update(self.bar.task_ids[0], description=label, completed=share, left=left)
        if share == 1:
            self.close()

    def close(self) -> None:
        if self.bar:
            self.bar.stop()
            self.bar = None


def print_table(table: "Table") -> None:
    table = table.without_empty_columns()
    shown, rows = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True), table.as_text()
    for heading, is_text in zip(table.headings, table.is_text, strict=False):
        shown.add_column(Text(heading.replace(" (", "\n(")), justify="left" if is_text else "right")
    for row in rows[:MOST_ROWS]:
        shown.add_row(*map(Text, row))
    print(table.title, end="")
    Console(width=None if sys.stdout.isatty() else 200).print("", shown)
    if len(rows) > MOST_ROWS:
        print(f"{len(rows) - MOST_ROWS} more rows are in {table.name}.csv.")
    if table.note:
        print(table.note)


def print_result(result: "Result", as_json: bool) -> None:
    for warning in result.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    if as_json:
        print(result.as_json())
        return
    for table in result.tables()[: result.terminal_tables]:
        print_table(table)
    print(*result.answer(), sep="\n")
    if result.folder:
        print(f"\nResults are in {result.folder}. Start with report.html.")
