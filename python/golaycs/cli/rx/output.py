"""What `rx` prints: a row per value, the status line, and advice."""

import re

from ...measure.diagnosis import Diagnosis
from ...measure.link_test import LinkTest
from ..console import counted, note
from ..parser import option_for

COLUMNS = {
    "burst": ">5d",
    "symbol": ">6d",
    "sample": ">11d",
    "user": ">4d",
    "value": ">5d",
    "snr_db": ">6.1f",
    "cfo_hz": ">8.0f",
    "confidence": ">10.4f",
}


def advise(text: str) -> None:
    note(re.sub(r"`(\w+)`", lambda setting: option_for(setting[1]), text))


def status(diagnosis: Diagnosis, overflows: int | None) -> str:
    meter, monitor = diagnosis.meter, diagnosis.monitor
    text = f"level {meter.level_dbfs:.0f} dBFS, clipping {meter.clipping:.1%}, "
    text += "overflows unknown" if overflows is None else counted(overflows, "overflow")
    text += f", {counted(monitor.bursts, 'burst')}"
    if monitor.bursts:
        text += f", SNR {monitor.snr_db:.1f} dB, offset {round(monitor.cfo_hz / 100) / 10:.1f} kHz"
    return text


def interference(found: tuple[float, list[int]] | None) -> str:
    if found is None:
        return ""
    level_db, rbs = found
    where = "most RBs" if len(rbs) > 4 else f"RB {','.join(map(str, rbs))}"
    return f", interference {level_db:+.0f} dB on {where if rbs else 'changing RBs'}"


def summary(test: LinkTest) -> str:
    counts = test.counts()
    text = f"{counts['lost_bursts']} lost, {counted(counts['errors'], 'error')}"
    if "false_alarms" in counts:
        text += f", {counted(counts['false_alarms'], 'false alarm')}"
    return text + f", {counted(counts['breaks'], 'break')} in the timing" * bool(counts["breaks"])
