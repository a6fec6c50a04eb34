"""Keeping a block alive for as long as a flowgraph may call it.

GNU Radio's C++ side holds no reference to a Python block, and crashes if that is collected.
The plain remedy is to keep every block until the program ends, which holds on to about 16 MB for
each flowgraph of a sweep. It is used wherever Python's stack does not show a block's flowgraph.
"""

import inspect
from typing import Any

from gnuradio import gr

_CONNECT_DEPTH = 4  # frames from `keep` to `connect`, at most
_ownerless: set[Any] = set()


def keep(block: Any) -> None:
    """For a block's `to_basic_block`, which `connect` and `msg_connect` call.

    The flowgraph that is connecting the block becomes its owner. Another's hierarchical block may
    itself be collected while it runs, so a block in one stays until the program ends.
    """
    owner = _connecting()
    if isinstance(owner, gr.top_block | KeptHierBlock):
        blocks = vars(owner).get("_golaycs_blocks", set())
        blocks.add(block)
        owner._golaycs_blocks = blocks
        vars(block)["_owned"] = True
        _ownerless.discard(block)
    elif owner is not None or "_owned" not in vars(block):
        _ownerless.add(block)


def _connecting() -> Any:
    """The flowgraph whose method has asked for the block; GNU Radio does not pass it."""
    frame = inspect.currentframe()
    for _ in range(_CONNECT_DEPTH):
        frame = frame and frame.f_back
        if frame and frame.f_globals.get("__name__") == gr.hier_block2.__module__:
            owner = frame.f_locals.get("self")
            if isinstance(owner, gr.hier_block2):
                return owner
    return None


class KeptHierBlock(gr.hier_block2):
    """A hierarchical block that is kept alive as our other blocks are, and so can own some."""

    def to_basic_block(self) -> Any:
        if _connecting() is not self:
            keep(self)
        return self._impl.to_basic_block()
