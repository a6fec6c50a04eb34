"""What `rx` prints: a row per value, and the status line."""

from typing import Any

from ..blocks.burst_output import check_gap
from ..blocks.receiver import Report
from ..phy.waveform.codebook import DTX
from ..support.checks import InputError
from .console import Console, counted
from .link_test import LinkTest
from .monitor import Monitor
from .parser import Options
from .rx_input import Input
from .values import fill_bursts, read_values

_COLUMNS = {
    "burst": ">5d",
    "symbol": ">6d",
    "sample": ">11d",
    "user": ">4d",
    "value": ">5d",
    "snr_db": ">6.1f",
    "cfo_hz": ">8.0f",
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
            period_s = source.extent()[1] / source.rate_hz + check_gap(options.gap)
            self.test = LinkTest(pattern, link.burst_symbols, period_s)

    def add(self, reports: list[Report]) -> None:
        self.monitor.add_reports(reports)
        rows = [row for report in reports for row in self._rows(*report)]
        rows.sort(key=lambda row: row["symbol"])
        self.value_count += len(rows)
        self._console.rows(rows, _COLUMNS)
        for fields, values in reports:
            if self.test:
                time_s = fields["time_s"]
                self.test.add(
                    fields["sample"] / self._source.rate_hz if time_s is None else time_s, values
                )

    def _rows(self, fields: dict[str, Any], values: list[int]) -> list[dict[str, Any]]:
        first, time_s, measured = fields["sample"], fields["time_s"], measures(fields)
        return [
            {
                "burst": fields.get("burst"),
                "symbol": fields["symbol"] + index,
                "sample": sample,
                "user": fields["user"],
                "value": None if value == DTX else value,
                **measured,
                "time_s": None
                if time_s is None
                else time_s + (sample - first) / self._source.rate_hz,
            }
            for index, (sample, value) in enumerate(
                zip(fields.get("samples", [first]), values, strict=True)
            )
        ]

    def status(self, overflows: int) -> str:
        if self._source.link.sync == "none":
            return counted(self.value_count, "value")
        known = overflows if overflows or self._source.reports_overflows else None
        return self.monitor.status(known) + (f"; {self.test.summary()}" if self.test else "")


def measures(fields: dict[str, Any]) -> dict[str, Any]:
    cfo_hz = fields.get("cfo_hz")
    return {"snr_db": round(fields["snr_db"], 2), "cfo_hz": cfo_hz and round(cfo_hz, 1) + 0.0}
