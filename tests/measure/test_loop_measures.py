"""What `loopback --radio` computes and stores, without a radio."""

import shutil

import numpy as np
import pytest
from command import ROOT
from gnuradio.golaycs import Link
from gnuradio.golaycs.measure.leakage import LeakageMeter
from gnuradio.golaycs.measure.placing import NOWHERE, place
from gnuradio.golaycs.measure.runs import RunFile
from gnuradio.golaycs.phy.bursts.lookup import BurstWaveform
from gnuradio.golaycs.phy.channel.fading import gaussian
from gnuradio.golaycs.phy.channel.propagation import noise_per_sample
from gnuradio.golaycs.study.figures import loopback as plot
from matplotlib.figure import Figure

LINK = Link()
STORED = ROOT / "tests/data/loopback1.csv"


@pytest.mark.parametrize("share", [1.0, 0.5, 0.1])
def test_bursts_find_their_places_by_time_although_every_value_is_wrong(share):
    rng = np.random.default_rng(0)
    sent_s, sent = np.cumsum(rng.uniform(1.1e-3, 2.3e-3, 600)), rng.integers(2, size=(600, 1))
    delays_s = np.repeat([0.13, 0.1295, 0.2, 0.17], 150)  # two overflows and an underrun
    kept = (rng.random(600) < share) & (np.arange(600) % 150 > 25)
    places = np.flatnonzero(kept)
    heard_s = (sent_s + delays_s)[places] + rng.normal(0, 0.3e-6, len(places))
    assert place(sent_s, sent, heard_s, 1 - sent[places], 3e-6).tolist() == places.tolist()


def test_a_lone_burst_lies_between_its_neighbours_and_a_false_one_has_no_place():
    sent_s, sent = np.cumsum(np.random.default_rng(0).uniform(1, 2, 20)), np.zeros((20, 1))
    heard_s = np.r_[sent_s[:4], sent_s[3] + 0.5, sent_s[4:8], sent_s[8] + 0.3, sent_s[9:] + 0.7]
    places = place(sent_s, sent, heard_s, np.zeros((21, 1)), 3e-3)
    assert places.tolist() == [0, 1, 2, 3, NOWHERE, *range(4, 20)]


def leakage_db(rate_hz, snr_db, tone_db, late=0, count=100):
    """Of a symbol beside a tone between its RBs, which has this share of its power."""
    meter, waveform = LeakageMeter(LINK, rate_hz), BurstWaveform(LINK, 1.0, rate_hz)
    symbol = waveform.burst(0, np.array([1]))[waveform.framer.starts[0] + meter.start + late :]
    tone = np.exp(2j * np.pi * 30 * 15e3 / rate_hz * np.arange(meter.length))
    symbol = symbol[: meter.length] + np.sqrt(0.5 * 10 ** (tone_db / 10)) * tone
    power = noise_per_sample(LINK, snr_db, 1.0, rate_hz)
    noise = gaussian(np.random.default_rng(0), count, 2, 1, meter.length, power=power)
    return meter.leakage_db([meter.measure(symbol + on, off, 0.0) for on, off in noise])


@pytest.mark.parametrize(("rate_hz", "late"), [(30.72e6, 30), (25e6, -25), (20e6, 0)])
def test_leakage_is_per_subcarrier_and_less_the_noise(rate_hz, late):
    spread_db = 10 * np.log10(120 / (9 * 108 - 3))  # from 120 subcarriers to those between them
    # The noise is as strong as the leakage, and 100 symbols give it to 0.03 dB.
    assert leakage_db(rate_hz, 39, -30, late) == pytest.approx(-30 + spread_db, abs=0.15)
    assert leakage_db(rate_hz, 60, -300, late) is None


def test_stored_points_open_and_a_new_run_is_added_after_them(tmp_path):
    path = shutil.copy(STORED, tmp_path)
    table = RunFile(path)
    stored = len(table.earlier)
    assert {row["scheme"] for row in table.earlier} == {"noncoherent", "nr-u"}
    assert table.earlier[-1]["leakage_db"] < -20
    table.add(table.earlier[0] | {"run": 3, "note": "new"})
    assert RunFile(path).earlier[:stored] == [row | {"note": ""} for row in table.earlier]


def test_a_file_of_something_else_is_left_alone():
    with pytest.raises(ValueError, match="holds something else"):
        RunFile(str(ROOT / "tests/data/results2.csv"))


def point(gain_db, errors, snr_db):
    row = {"tx_gain_db": gain_db, "sent": 100, "errors": errors, "snr_db": snr_db, "users": [0]}
    row |= {"radio": "USRP", "antennas": 1, "rx_gain_db": 24}
    return row | dict.fromkeys(["clipped", "overflows", "late_packets", "leakage_db"])


def test_a_point_at_which_nothing_was_heard_is_drawn_as_that():
    axes = Figure().subplots()
    plot.draw_errors(axes, [point(0, 100, None), point(5, 10, -8.0), point(9, 0, -4.0)], 1)
    drawn = {bars.get_label(): bars.lines[0].get_xydata()[0].tolist() for bars in axes.containers}
    assert drawn == {
        "nothing heard (SNR from the gain)": [-13, 1],
        "measured": [-8, 0.1],
        "no error: upper limit": [-4, pytest.approx(1.96**2 / (100 + 1.96**2), rel=1e-3)],
    }


def test_a_picture_is_drawn_even_of_silence(tmp_path, monkeypatch):
    monkeypatch.setattr(plot, "_FIRST_SNR_DB", 0)
    monkeypatch.setattr(plot, "_TRIALS", 1)
    row = point(0, 100, None) | {"frequency_hz": 1e9, "detector": "adaptive", "dtx_to_ack": 0.01}
    plot.draw(tmp_path / "a.svg", LINK, [row], RunFile(str(STORED)).earlier, lambda status: None)
    picture = (tmp_path / "a.svg").read_text()
    assert "nothing was heard at any gain" in picture
    assert "nr-u, receive gain 24 dB (run 1)" in picture
