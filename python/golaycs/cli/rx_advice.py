"""What `rx` suggests when it has found no burst."""

import math

from .monitor import Monitor
from .parser import Options
from .rx_input import Input

_CLIPPING = 1e-3
_WEAK_DBFS = -45


def advice(options: Options, source: Input, monitor: Monitor, overflows: int) -> str | None:
    """What to try, if anything. It is asked at the end, and now and then while input is live."""
    if source.link.sync == "none" or monitor.bursts:
        return None
    if monitor.level_dbfs == -math.inf:
        return "no burst: the samples are all zero"
    if options.radio:
        usrp = options.radio == "usrp" and options.port is None
        return _for_radio(monitor, overflows) + "; a USRP listens on RX2 unless told" * usrp
    return (
        "no burst; check --rate, --format and --interlace, try a larger --max-cfo, "
        "or --sync none for bare symbols"
    )


def _for_radio(monitor: Monitor, overflows: int) -> str:
    if monitor.clipping > _CLIPPING:
        return "no burst, and the input clips; try a lower --gain, or add an attenuator"
    if overflows:
        return "no burst, and samples are being lost; try a lower --rate or another USB port"
    if monitor.level_dbfs < _WEAK_DBFS:
        return (
            "no burst, and the input is very weak; raise the sender's --gain and this one's, "
            "and check the cable and which connector it is on (--port)"
        )
    return (
        "no burst; check that tx runs with --repeat and the same --freq and --interlace, and the "
        "connector (--port); then try a higher --gain at the sender or a larger --max-cfo"
    )
