"""`loopback --radio`: a point for each transmit gain, and what is printed and saved of them."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from ... import arrays
from ...measure.runs import RunFile
from ...measure.table import Row
from ...measure.tally import Tally
from ...phy.bursts.framing import USRP_LEAD_IN_S, check_lead_in
from ...phy.detection.detector import REVISION
from ...phy.ofdm import DEFAULT_AMPLITUDE
from ...phy.waveform.link import Link
from ...radios.gains import check_within
from ...support.checks import real
from ..console import Console, counted, note, wrapped
from ..options.link import receiver_settings
from ..options.radio import duplex_for, receive_channels
from ..options.sweeps import check_outputs
from ..parser import Options
from . import lines
from .loop import Loop

_BAR = 20  # characters
_COLUMNS = {
    "tx_gain_db": ">5.1f",
    "sent": ">7d",
    "errors": ">7d",
    "lost": ">7d",
    "snr_db": ">6.1f",
    "cfo_hz": ">6.0f",
    "level_dbfs": ">6.1f",
    "leakage_db": ">6.1f",
}


class Sweep:
    """It refuses what can be refused before a device is touched."""

    def __init__(
        self, options: Options, console: Console, link: Link, users: list[int], sent: np.ndarray
    ) -> None:
        amplitude = DEFAULT_AMPLITUDE if options.amplitude is None else options.amplitude
        real("amplitude", amplitude, 1e-9, 0.99)
        lead_in_s = check_lead_in(USRP_LEAD_IN_S if options.lead_in is None else options.lead_in)
        channels = receive_channels(options, link, users)
        check_outputs(options.csv, options.plot)
        self._console, self._table, self._plot = console, RunFile(options.csv), options.plot
        self._users, self._sent = users, sent
        transmitter, receiver, link = duplex_for(options, channels)
        self._link = link
        self._span = transmitter.frontend.gains(transmitter.frontend.channels[0])
        self._gains_db = sorted(options.tx_gain or self._span[:1])  # upwards, until it clips
        for gain_db in self._gains_db:
            check_within("tx_gain", gain_db, [self._span], "dB")
        self._papr_db = max(
            float(np.nanmax(arrays.papr_db(arrays.subcarriers(link, np.unique(values), user))))
            for user, values in zip(users, sent, strict=True)
        )
        self._settings = {
            "radio": transmitter.frontend.name,
            "frequency_hz": options.freq,
            "radio_rate_hz": receiver.rate_hz,
            "rx_gain_db": receiver.frontend.gain(receiver.frontend.channels[0]),
            "antennas": len(channels),
        }
        self._stored = {  # only in the CSV file
            "amplitude": amplitude,
            "detector": options.detector,
            "dtx_to_ack": options.dtx_to_ack,
            "lead_in_s": lead_in_s,
            "detector_revision": REVISION,
            **dataclasses.asdict(link),
            "pair_set": options.pair_set or link.pair_set,
        }
        self._ports = [r.block.get_antenna(r.frontend.channels[0]) for r in (transmitter, receiver)]
        receiving = receiver_settings(options, link)
        self._loop = Loop(link, users, transmitter, receiver, amplitude, lead_in_s, **receiving)
        self._rows: list[Row] = []

    def run(self) -> None:
        steps = self._steps()

        def tick() -> None:
            self._loop.check()
            if next(steps, True):
                self._loop.graph.finish()

        note(f"sending on {self._settings['frequency_hz'] / 1e6:g} MHz")
        try:
            if not self._loop.graph.run(tick):
                raise KeyboardInterrupt
        finally:
            self._conclude()

    def _steps(self) -> Iterator[None]:
        """Yields whenever it has to wait for the radio."""
        for done, gain_db in enumerate(self._gains_db):
            tally = Tally(self._link, self._sent)
            progress = self._loop.measure(gain_db, tally)
            while not isinstance(point := next(progress), dict):
                filled = round(_BAR * (done + point) / len(self._gains_db))
                where = f"gain {gain_db:g} dB, point {done + 1} of {len(self._gains_db)}"
                self._console.status(f"[{'#' * filled:.<{_BAR}}] {where}")
                yield
            self._add(tally, point)
            if point["clipped"]:
                stops = ", so the sweep stops" * (gain_db != self._gains_db[-1])
                note(
                    f"the receiver clips at a transmit gain of {gain_db:g} dB{stops}; "
                    "lower --rx-gain, or add attenuation"
                )
                return

    def _conclude(self) -> None:
        """Whatever ended the sweep."""
        if not self._rows:
            return
        heard = [row for row in self._rows if row["snr_db"] is not None]
        if heard:
            self._tell_delay(max(heard, key=lambda row: row["snr_db"])["loop_delay_s"])
        elif not self._rows[-1]["clipped"]:
            note(self._advice())
        if self._plot:
            from ...study.figures.loopback import draw

            rows = [row | self._stored for row in self._rows]
            draw(self._plot, self._link, rows, self._table.earlier, self._console.status)

    def _add(self, tally: Tally, point: Row) -> None:
        row: Row = {"tx_gain_db": None}  # it comes first
        row |= lines.counts(self._users, tally, self._papr_db)
        row |= point | self._settings
        self._rows.append(row)
        self._table.add(row | self._stored)
        if not self._console.as_json and len(self._rows) == 1:
            path = f"{row['radio']} at {row['frequency_hz'] / 1e6:g} MHz"
            self._console.text(lines.heading(self._link, path, row["antennas"]))
        if self._console.as_json or len(self._gains_db) > 1:
            self._console.rows([row], _COLUMNS)
        else:
            self._console.text(lines.comparison(self._link, tally, row))
            self._console.text(_measures(row))
        mishaps = {"overflow": row["overflows"], "late packet": row["late_packets"]}
        if told := " and ".join(counted(count, name) for name, count in mishaps.items() if count):
            note(
                f"the computer fell behind at {row['tx_gain_db']:g} dB, with {told}. The bursts "
                "that this cost count as lost; a lower --rate eases its work"
            )

    def _tell_delay(self, delay_s: float | None) -> None:
        if delay_s is None:
            return
        text = (
            f"loop delay {delay_s * 1e6:.2f} us: an ARQ station with this radio needs "
            f"advance_s={delay_s * 1e6:.2f}e-6, plus the sender's loop delay and the round trip"
        )
        if self._console.as_json:
            note(text)
        else:
            self._console.text(wrapped(text) + "\n")

    def _advice(self) -> str:
        row, (tx_port, rx_port) = self._rows[-1], self._ports
        gain_db, highest_db = row["tx_gain_db"], self._span[1]
        text = (
            f"nothing was heard, and the level was {self._loop.level_dbfs:.0f} dBFS. Check that "
            f"the cable and attenuator, or the antennas, join port {tx_port} to port {rx_port}; "
            "--tx-port and --rx-port choose others. Then "
        )
        if gain_db + 1 <= highest_db:
            gains = f"{gain_db:g}:{min(gain_db + 40, highest_db):g}:5"
            text += f"try --tx-gain {gains}, which stops if the receiver clips, or "
        return text + f"raise --rx-gain from {row['rx_gain_db']:g}"


def _measures(row: Row) -> str:
    text = f"transmit gain {row['tx_gain_db']:g} dB: {counted(row['lost_bursts'], 'burst')} lost"
    if row["snr_db"] is None:
        return text + ", none heard\n"
    text += f", SNR {row['snr_db']:.1f} dB, offset {round(row['cfo_hz'])} Hz\n"
    leakage = "hidden by the noise" if row["leakage_db"] is None else f"{row['leakage_db']:.1f} dB"
    return text + f"level {row['level_dbfs']:.1f} dBFS, leakage between the RBs {leakage}\n"
