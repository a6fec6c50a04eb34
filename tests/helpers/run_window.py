"""Runs a generated Qt flowgraph until it has done something, and prints what as JSON.

Usage: run_window.py FLOWGRAPH.py [its options]. WINDOW_PICTURE names a PNG to save.
"""

import importlib.util
import json
import os
import sys
import time

from PyQt5 import Qt

LIMIT_S = 240  # under that of command.py, so that what was reached is still printed
PICTURE_S = 4  # for the plots to fill


def look(top):
    """What the flowgraph has done so far, and whether that is enough."""
    if counters := [getattr(top, name) for name in dir(top) if name.startswith("counter")]:
        counts = [counter.counts() for counter in counters]
        return {"counts": counts}, min(each["sent"] for each in counts) >= 400
    if ends := [getattr(top, name) for name in ("arq", "station") if hasattr(top, name)]:
        counts = [end.counts() for end in ends]
        return {"counts": counts}, min(each["delivered"] for each in counts) >= 30
    if hasattr(top, "nr_peak_db"):
        return peaks(top)
    if hasattr(top, "ack_lamp"):
        return press(top)
    return {"samples": top.radio.nitems_read(0)}, top.radio.nitems_read(0) > 12e6


def peaks(top):
    """Waits until both values have been sent, and each label has caught up with its probe."""
    probes, shown_db = (top.golay_papr, top.nr_papr), [top.golay_peak_db, top.nr_peak_db]
    enough = all(probe.nitems_read(0) > 40 * top.link.symbol_samples for probe in probes)
    return {"peaks_db": shown_db}, enough and shown_db == [probe.max_papr_db() for probe in probes]


def slide(top):
    """Does as the slider does. Gives the count that follows, which is soon rising again."""
    top.set_snr_db(-40)
    return look(top)[0]["counts"][0]["sent"]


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


def watch(top, began):
    result, ready = look(top)
    picture = os.environ.get("WINDOW_PICTURE")
    if (ready and not picture) or time.monotonic() > began + (PICTURE_S if picture else LIMIT_S):
        if picture:
            top.grab().save(picture)
        if hasattr(top, "papr"):
            result["papr_db"] = top.papr.max_papr_db()
        if hasattr(top, "set_snr_db") and "counts" in result:
            result["after_slider"] = min(slide(top) for _ in range(3))
        print("RESULT", json.dumps(result | {"ready": ready}), flush=True)
        top.close()
        return
    Qt.QTimer.singleShot(100, lambda: watch(top, began))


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
        began = time.monotonic()
        Qt.QTimer.singleShot(100, lambda: watch(top, began))
        return top

    module.main(top_block_cls=make)


if __name__ == "__main__":
    main()
