"""Draws the manual's own pictures into docs/images, and prints the tables that go with them.

Usage: .venv/bin/python docs/draw.py interlace|bursts|multibit|loopback ...
These print tables alone: interference|levels|leakage|tolerance|limits
`gr-golaycs paper` draws the others.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import golaycs
from gnuradio.golaycs import Link
from gnuradio.golaycs.phy.detection.detector import Detector
from gnuradio.golaycs.study.figures.plots import SNR_LABEL, figure
from gnuradio.golaycs.study.metrics.amplifier import Amplified

sys.path.insert(0, str(Path(__file__).parents[1] / "tests/helpers"))
import impairments  # noqa: E402
import trials  # noqa: E402


def picture(name: str) -> str:
    return str(Path(__file__).with_name("images") / f"{name}.png")


def interlace() -> None:
    link = Link(sync="none")
    with figure(picture("interlace"), "One ACK", 2) as (band, time):
        for number in range(10):
            for rb in link.grid.subcarriers(number) * link.spacing_hz / 1e6:
                ours = number == link.interlace
                style = {"color": "C0" if ours else "0.85", "align": "edge"}
                band.bar(rb[0], 1 if ours else 0.3, 0.15, **style)
        band.set(xlabel="frequency (MHz)", yticks=[], ylim=(0, 1.1))
        band.set_title("an interlace is 10 of 100 resource blocks", fontsize="medium")
        for label, each in ("5G NR-U", Link(scheme="nr-u", pair=20)), ("Golay", link):
            power = np.abs(np.fft.ifft(golaycs.subcarriers(each, [0])[0], 1 << 15)) ** 2
            peaks = (power / power.mean()).reshape(128, -1).max(axis=1)
            colour = "C0" if each is link else "C3"
            time.plot(np.linspace(0, 1e6 / link.spacing_hz, 128), peaks, colour, label=label)
        time.set(xlabel="time (µs)", ylabel="peak power / mean power", ylim=(0, 4))
        time.set_title("its power never passes twice the mean", fontsize="medium")


def bursts() -> None:
    with figure(picture("bursts"), "Missed ACK: bursts beside bare symbols", 2) as panels:
        cases = ("awgn", 1, range(-11, -5)), ("tdla30", 2, range(-8, -1))
        for axes, (channel, antennas, snrs_db) in zip(panels, cases, strict=True):
            for label, count in ("bare symbols", 10000), ("bursts", 2000):
                settings = channel, antennas, count, 0, label == "bursts"
                rates = [p.ack_miss for p in golaycs.simulate(Link(), snrs_db, *settings)]
                axes.semilogy(snrs_db, [rate or np.nan for rate in rates], ".-", label=label)
                print(channel, label, dict(zip(snrs_db, rates, strict=True)), flush=True)
            axes.set(xlabel=SNR_LABEL, ylabel="missed ACK")
            axes.set_title(f"{channel}, antennas: {antennas}", fontsize="medium")


def needed_db(link: Link) -> float:
    """The SNR for 1 % of words wrong or missed, from a line through three points near it."""
    snrs_db = -6.4 + 0.42 * link.bits + np.array([-1.5, -0.5, 0.5])
    rates = [point.word_error for point in golaycs.simulate(link, snrs_db, trials=10000)]
    slope, offset = np.polyfit(snrs_db, np.log10(rates), 1)
    return (-2 - offset) / slope


def multibit() -> None:
    sizes, rows = range(3, 12), {}
    for scheme in "multibit", "nr-format2":
        for bits in sizes:
            link = Link(scheme=scheme, bits=bits, sync="none")
            paprs_db = golaycs.papr_db(golaycs.subcarriers(link, range(2**bits)))
            worst = link.codebook.symbols[0, np.argsort(paprs_db)[-32:], 0]
            amplified = Amplified(link, worst)
            output_db = amplified.operating_point(amplified.drive_for(30))[0]
            rows[scheme, bits] = needed_db(link), paprs_db.max(), output_db
            print(scheme, bits, np.round([*rows[scheme, bits], np.median(paprs_db)], 2), flush=True)
    labels = "SNR for 1 % word errors (dB)", "worst PAPR (dB)", "output at 30 dB ACLR (dB)"
    with figure(picture("multibit"), "Bits in one symbol: tdla30, 2 antennas", 3) as panels:
        for column, (axes, label) in enumerate(zip(panels, labels, strict=True)):
            for scheme in "multibit", "nr-format2":
                axes.plot(sizes, [rows[scheme, bits][column] for bits in sizes], ".-", label=scheme)
            axes.set(xlabel="bits", ylabel=label)


def interference() -> None:
    rows: list[tuple[float, dict[str, Any]]] = [(-5, {})]
    rows += [(-3, {"interferers": each}) for each in ("rb=30", "rb=8", "rb=20,rb=20", "tone=30")]
    rows += [(-3, {"antenna_gains_db": (0, -6)}), (0, {"antenna_gains_db": (0, "off")})]
    rows += [(5, {"interferers": "wideband=20"}), (0, {"inr_db": -5}), (0, {"inr_db": 5})]
    for snr_db, beside in [*rows, (3, {"inr_db": 15})]:
        cells = []
        for detector in "paper", "adaptive":
            (point,) = golaycs.simulate(Link(), snr_db, trials=20000, detector=detector, **beside)
            cells.append(f"{100 * point.ack_miss:.1f} / {100 * point.dtx_to_ack:.1f}")
        print(f"| {beside} | {snr_db} | {' | '.join(cells)} |", flush=True)


def row(*cells: Any) -> None:
    texts = [f"{100 * cell:.1f}" if isinstance(cell, float) else str(cell) for cell in cells]
    print(f"| {' | '.join(texts)} |", flush=True)


def levels() -> None:
    """DTX-to-ACK beside each kind of interferer, at each level."""
    lowest_db = {"cell": -20, "rb": -3, "tone": 3, "wideband": -12}
    for kind, first in lowest_db.items():
        for level_db in [*range(first, first + 16, 2 if kind == "cell" else 3), first + 25]:
            (point,) = golaycs.simulate(Link(), 10, trials=40000, interferers=f"{kind}={level_db}")
            row(kind, level_db, point.dtx_to_ack)


def leakage() -> None:
    links = [Link(scheme=scheme, sync="none") for scheme in ("noncoherent", "coherent")]
    channels = ("tdla30", 20), ("tdlc300", 10), ("tdlc300", 20), ("etu", 20), ("flat", 20)
    for link in links:
        for channel, snr_db in channels:
            rates = []
            for others in [1], [2], [5], [2, 4], [1, 2, 3, 4, 5]:
                levels, timing_s = dict.fromkeys(others, snr_db), 1e-6 * (channel == "flat")
                received, _ = trials.draw(link, 6000, levels, channel, timing_s=timing_s)
                rates.append(trials.acks(trials.decide(Detector(link, [0], 2), received)))
            row(link.scheme, channel, snr_db, *rates)
    crowd = dict.fromkeys(range(6), 10)
    for channel, snr_db in ("tdla30", -4), ("tdlc300", -2), ("iid", -5):
        rates = []
        for link, others in (links[0], {}), (links[0], crowd), (links[1], crowd):
            received, sent = trials.draw(link, 6000, others | {1: snr_db}, channel)
            rates.append(np.mean(trials.decide(Detector(link, [1], 2), received) != sent[1]))
        row(channel, snr_db, *rates)


def worst(link: Link, effects: list[Any], snrs_db: tuple[int, ...] = (15, 30)) -> str:
    """Lost / wrong in %, at the worse SNR."""
    rates = impairments.lost_and_wrong(link, effects, snrs_db, int(1000 / link.burst_symbols**0.5))
    return "{:.1f} / {:.1f}".format(*100 * rates.max(axis=0))


def tolerance() -> None:
    links = Link(), Link(scheme="two-symbol"), Link(scheme="multibit", bits=11)
    for name, effects in (impairments.LEVELS | impairments.PHASES).items():
        row(name, *(worst(link, effects) for link in links))
    for count in 256, 1024, 3000:
        row(count, *(worst(link, [impairments.lost_samples(count)], (8, 25)) for link in links))
    row("14 values", worst(Link(burst_symbols=14), impairments.PHASES["600 Hz"]))
    row("narrow", worst(Link.preset("narrow"), [impairments.moving("tdla30", 90)], (20, 35)))


def limits() -> None:
    """Doubles each impairment until more than 5 % of the values are lost or wrong."""
    effects = {
        "ramp, µs": (50, lambda us: impairments.ramp(us * 1e-6)),
        "switched on, µs": (40, lambda us: impairments.switched_on(us * 1e-6)),
        "step, dB": (5, lambda db: impairments.gain_step(-db)),
        "linewidth, Hz": (62.5, impairments.phase_noise),
        "Doppler, Hz": (93.75, lambda hz: impairments.moving("tdla30", hz)),
    }
    links = Link(), Link(scheme="two-symbol"), Link(scheme="multibit", bits=11)
    for name, (first, effect) in effects.items():
        sizes = []
        for link in links:
            size = first
            while size < 100 * first:
                if impairments.lost_and_wrong(link, [effect(size)], [30], 200).sum() > 0.05:
                    break
                size *= 2
            sizes.append(f"{size / 2:g}")
        row(name, *sizes)


def loopback() -> None:
    """On the tests' virtual radio, without a network. It needs g++ and libsoapysdr-dev."""
    source = Path(__file__).parents[1] / "tests/helpers/duplex_radio.cpp"
    with tempfile.TemporaryDirectory() as folder:
        build = ["g++", "-O2", "-std=c++17", "-shared", "-fPIC", str(source), "-lSoapySDR"]
        subprocess.run([*build, "-o", f"{folder}/duplex.so"], check=True)
        path = {"DRIVER": "duplex", "LOG": f"{folder}/log", "SATURATION_DB": "55"}
        variables = {"SOAPY_SDR_PLUGIN_PATH": folder, "SOAPY_SDR_ROOT": f"{folder}/none"}
        variables |= {f"DUPLEX_{name}": value for name, value in path.items()}
        command = ["unshare", "-rn", sys.executable, "-m", "gnuradio.golaycs", "loopback"]
        command += ["--radio", "soapy", "--freq", "2.45GHz", "--csv", f"{folder}/radio.csv"]
        for options in (
            ["--tx-gain", "56:68:1", "--scheme", "nr-u"],
            ["--tx-gain", "56:68:1"],
            ["--tx-gain", "0:9:1", "--count", "1000", "--plot", picture("loopback")],
        ):
            subprocess.run([*command, *options], env=os.environ | variables, check=True)


_ALL = interlace, bursts, multibit, interference, levels, leakage, tolerance, limits, loopback

if __name__ == "__main__":
    known = {each.__name__: each for each in _ALL}
    for name in sys.argv[1:] or known:
        known[name]()
