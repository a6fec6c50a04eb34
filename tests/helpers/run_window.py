"""Runs a generated Qt flowgraph until it has done something, and prints what as JSON.

Usage: run_window.py FLOWGRAPH.py [its options]. WINDOW_PICTURE names a PNG to save.
"""

import importlib.util
import json
import os
import sys
import time

from PyQt5 import Qt

LIMIT_S = 30


def watch(top, deadline):
    counters = [getattr(top, name) for name in dir(top) if name.startswith("counter")]
    if counters:
        result = {"counts": [counter.counts() for counter in counters]}
        ready = min(counts["sent"] for counts in result["counts"]) >= 400
    else:
        result = {"samples": top.radio.nitems_read(0)}
        ready = result["samples"] > 12e6
    picture = os.environ.get("WINDOW_PICTURE")
    if (ready and not picture) or time.monotonic() > deadline - bool(picture) * (LIMIT_S - 4):
        if picture:
            top.grab().save(picture)
        if hasattr(top, "papr"):
            result["papr_db"] = top.papr.max_papr_db()
        if hasattr(top, "set_snr_db"):  # as the slider does
            top.set_snr_db(-40)
            result["after_slider"] = counters[0].counts()["sent"]
        print("RESULT", json.dumps(result), flush=True)
        top.close()
        return
    Qt.QTimer.singleShot(100, lambda: watch(top, deadline))


def main():
    del sys.argv[0]
    name = os.path.basename(sys.argv[0]).removesuffix(".py")
    spec = importlib.util.spec_from_file_location(name, sys.argv[0])
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)

    def make(**options):
        top = getattr(module, name)(**options)
        deadline = time.monotonic() + LIMIT_S
        Qt.QTimer.singleShot(100, lambda: watch(top, deadline))
        return top

    module.main(top_block_cls=make)


if __name__ == "__main__":
    main()
