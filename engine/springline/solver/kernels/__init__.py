"""Everything that Taichi compiles. Each law is one function, which the CPU and the GPU loops both call.

`s` is the `Fields` of a device and `case` one of its slots. Sums are written `a = a + b`, since `+=` on a field is
atomic. Taichi's compile time grows with the square of a loop body's length, so bodies are kept short.
"""

import contextlib
import io
import os

os.environ["TI_SKIP_VERSION_CHECK"] = "ON"  # Taichi would otherwise post an identifier to its makers
os.environ["ENABLE_TAICHI_HEADER_PRINT"] = "False"
for _name in ("TI_ARCH", "TI_DEFAULT_FP", "TI_DEFAULT_IP"):  # these would silently override what we ask for
    os.environ.pop(_name, None)

with contextlib.redirect_stdout(io.StringIO()):
    import taichi as ti

__all__ = ["ti"]
