"""What `rx` prints: a row per value, and the status line."""

from ...phy import reports as reporting
from ...phy.receiving.rhythm import Rhythm
from ...phy.reports import Report
from ...support.checks import InputError
from ..console import Console, counted
from ..options.values import fill_bursts, read_values
from ..parser import Options
from .input import Input
from .link_test import LinkTest
from .monitor import Monitor

_COLUMNS = {
    "burst": ">5d",
    "symbol": ">6d",
    "sample": ">11d",
    "user": ">4d",
    "value": ">5d",
    "snr_db": ">6.1f",
    "cfo_hz": ">8.0f",
    "confidence": ">10.4f",
}


class Output:
    """Prints the reports, and checks them against the expected pattern."""

    def __init__(self, options: Options, console: Console, source: Input) -> None:
        self._console, self._source = console, source
        self.monitor = Monitor()
        self.test = None
        self.value_count = 0
        link = source.link
        if options.expect is not None:
            if link.sync == "none" or len(source.users) > 1:
                raise InputError("expect", "needs bursts and a single --user")
            pattern = fill_bursts(read_values("expect", options.expect, link), link)
            rhythm = Rhythm(link, options.gap, source.rate_hz)
            self.test = LinkTest(pattern.reshape(-1, link.burst_symbols), rhythm, link.dtx)

    def add(self, reports: list[Report]) -> None:
        self.monitor.add_reports(reports)
        rows = reporting.rows(self._source.link, self._source.rate_hz, reports)
        self.value_count += len(rows)
        self._console.rows(rows, _COLUMNS)
        for fields, values in reports:
            if self.test:
                time_s = fields["time_s"]  # a radio's clock also counts the samples that it lost
                sample = fields["sample"] if time_s is None else time_s * self._source.rate_hz
                self.test.add(sample, values)

    def status(self, overflows: int) -> str:
        if self._source.link.sync == "none":
            return counted(self.value_count, "value") + self.monitor.interference()
        known = overflows if overflows or self._source.reports_overflows else None
        return self.monitor.status(known) + (f"; {self.test.summary()}" if self.test else "")
