"""The handling of Ctrl-C, which ends the program at once.

Every file is written atomically and every finished case is already stored, so there is nothing to tidy.
"""

import ctypes
import os
import signal
import sys
from contextlib import suppress
from types import FrameType
from typing import NoReturn

MESSAGE = b"\ninterrupted: finished cases are kept, and the same command carries on from them\n"
SHOW_CURSOR = b"\x1b[?25h"
PR_SET_PDEATHSIG = 1


def _leave(number: int = 0, frame: FrameType | None = None) -> NoReturn:
    os.write(2, SHOW_CURSOR * sys.stderr.isatty() + MESSAGE)
    os._exit(130)


def leave_at_once_on_ctrl_c() -> None:
    """Make Ctrl-C end the program at once. Call this before anything has started a thread.

    Python cannot answer a signal while Taichi compiles, which takes seconds. So on Linux the work goes on in a child
    process, and this one only waits.
    """
    if sys.platform != "linux":
        signal.signal(signal.SIGINT, _leave)
        return
    parent, child = os.getpid(), os.fork()
    if not child:
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)  # whatever ends the parent ends the work
        if os.getppid() != parent:
            os._exit(1)
        signal.signal(signal.SIGINT, lambda number, frame: os._exit(130))
        return
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    except KeyboardInterrupt:
        with suppress(OSError):
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
        status = 130
    if status == 130:
        _leave()
    if status < 0:
        cause = signal.Signals(-status).name
        print(f"error: the run was ended by {cause}. Check the memory, or try --backend cpu.", file=sys.stderr)
    os._exit(1 if status < 0 else status)
