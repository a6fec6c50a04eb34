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


def look(top):
    """What the flowgraph has done so far, and whether that is enough."""
    if counters := [getattr(top, name) for name in dir(top) if name.startswith("counter")]:
        counts = [counter.counts() for counter in counters]
        return {"counts": counts}, min(each["sent"] for each in counts) >= 400
    if ends := [getattr(top, name) for name in ("arq", "station") if hasattr(top, name)]:
        counts = [end.counts() for end in ends]
        return {"counts": counts}, min(each["delivered"] for each in counts) >= 30
    if hasattr(top, "nr_peak_db"):
        return {"peaks_db": [top.golay_peak_db, top.nr_peak_db]}, top.nr_peak_db > 0
    if hasattr(top, "ack_lamp"):
        return press(top)
    return {"samples": top.radio.nitems_read(0)}, top.radio.nitems_read(0) > 12e6


def press(top, order=("nack", "ack", "nack")):
    """Presses each button once the one before has lit its lamp alone."""
    lit = vars(top).setdefault("lit", [])
    lamps = [
        name for name in ("ack", "nack") if getattr(top, f"{name}_lamp").numberControl.curState
    ]
    if len(lit) < len(order) and (not lit or lamps == [lit[-1]]):
        lit.append(order[len(lit)])
        getattr(top, f"send_{lit[-1]}").click()
    return {"lit": lit}, len(lit) == len(order) and lamps == [lit[-1]]


def watch(top, deadline):
    result, ready = look(top)
    picture = os.environ.get("WINDOW_PICTURE")
    if (ready and not picture) or time.monotonic() > deadline - bool(picture) * (LIMIT_S - 4):
        if picture:
            top.grab().save(picture)
        if hasattr(top, "papr"):
            result["papr_db"] = top.papr.max_papr_db()
        if hasattr(top, "set_snr_db") and "counts" in result:  # as the slider does
            top.set_snr_db(-40)
            result["after_slider"] = look(top)[0]["counts"][0]["sent"]
        print("RESULT", json.dumps(result | {"ready": ready}), flush=True)
        top.close()
        return
    Qt.QTimer.singleShot(100, lambda: watch(top, deadline))


def main():
    del sys.argv[0]
    sys.modules["matplotlib"] = None  # slow to load, and gr-qtgui wants it only for other plots
    sys.path.insert(0, os.path.dirname(sys.argv[0]))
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
