"""Ctrl-C. Every file is written atomically and every finished case is already stored, so there is nothing to tidy."""

import os
import signal
import sys
from types import FrameType

MESSAGE = b"\ninterrupted: finished cases are kept, and the same command carries on from them\n"
SHOW_CURSOR = b"\x1b[?25h"


def _leave(number: int, frame: FrameType | None) -> None:
    os.write(2, SHOW_CURSOR * sys.stderr.isatty() + MESSAGE)
    os._exit(130)


def leave_at_once_on_ctrl_c() -> None:
    signal.signal(signal.SIGINT, _leave)
