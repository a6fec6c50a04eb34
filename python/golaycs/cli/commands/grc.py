"""Opens GNU Radio Companion with the blocks loaded."""

import os
import sys

from ...support.checks import InputError
from ..console import note
from ..installation.locations import shared_folder
from ..installation.programs import become


def hand_over(arguments: list[str]) -> int:
    examples = shared_folder("examples", "examples/golaycs")
    if "-h" in arguments or "--help" in arguments:
        print(f"usage: gr-golaycs grc [FLOWGRAPH.grc ...]\n\n{__doc__}")
        print(f"Examples are in {examples}.")
        return 0
    for name in arguments:
        if name.endswith(".grc") and not os.path.isfile(name):
            raise InputError(name, "no such file")
    if sys.platform == "linux" and not {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ):
        raise RuntimeError("Companion needs a display, and DISPLAY is not set")
    note("the blocks are under Golay Control Channel")
    note(f"examples are in {examples}")
    return become("gnuradio-companion", arguments)
