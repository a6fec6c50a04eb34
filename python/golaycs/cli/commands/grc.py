"""Opens GNU Radio Companion with the blocks loaded."""

import os
import shutil
import sys

from ...support.checks import InputError
from ..console import note
from ..locations import environment, shared_folder


def hand_over(arguments: list[str]) -> int:
    companion = shutil.which("gnuradio-companion")
    examples = shared_folder("examples", "examples/golaycs")
    if "-h" in arguments or "--help" in arguments:
        print(f"usage: gr-golaycs grc [FLOWGRAPH.grc ...]\n\n{__doc__} Examples are in {examples}.")
        return 0
    for name in arguments:
        if name.endswith(".grc") and not os.path.isfile(name):
            raise InputError(name, "no such file")
    if companion is None:
        raise RuntimeError("gnuradio-companion is not on the PATH; it comes with GNU Radio")
    if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ):
        raise RuntimeError("Companion needs a display, and DISPLAY is not set")
    note(f"the blocks are under Golay Control Channel; examples are in {examples}")
    # Companion runs flowgraphs with its own interpreter, so that must be this one.
    return os.execve(sys.executable, [sys.executable, companion, *arguments], environment())
