"""The baselines against the standard and srsRAN, and every scheme's metrics against the paper."""

import itertools

import numpy as np
import pytest
from command import run
from gnuradio.golaycs import Link
from gnuradio.golaycs.phy.detection.detector import Detector
from gnuradio.golaycs.phy.waveform.baselines import BASELINES, nr_sequence
from gnuradio.golaycs.study.metrics.amplifier import Amplified, rapp
from gnuradio.golaycs.study.metrics.correlation import peak_correlations


def test_nr_sequences_are_the_standards_and_srsrans(shared):
    table = np.loadtxt(shared / "data/nr_low_papr_12.csv", delimiter=",", skiprows=1)
    assert np.allclose(
        [nr_sequence(u + 1) for u in range(30)], np.exp(1j * np.pi / 4 * table[:, 1:])
    )
    vectors = np.loadtxt(shared / "data/nr_format0_vectors.csv", delimiter=",", skiprows=1)
    for rows in vectors.reshape(-1, 12, 5):
        u, shift = rows[0, :2].astype(int)
        word = Link(scheme="nr-format0", pair=u + 1).codebook.words[shift % 6, shift // 6, 0]
        assert np.allclose(word, rows[:, 3] + 1j * rows[:, 4], atol=1e-5)


@pytest.mark.parametrize(("scheme", "step"), [("nr-u", 5), ("nr-cycling", 1)])
def test_cycling_steps_the_shift_from_rb_to_rb(scheme, step):
    word = Link(scheme=scheme, pair=7).codebook.words[2, 1]
    shifts = np.abs(np.fft.fft(word / nr_sequence(7))).argmax(axis=1)
    assert shifts.tolist() == [(8 + step * rb) % 12 for rb in range(10)]


@pytest.mark.parametrize("pair", [1, 12, 30])
def test_pts_finds_what_trying_every_rotation_finds(pair):
    def measures(words):
        vectors = np.zeros((len(words), 5, 24), complex)
        vectors[..., :12] = words
        power = np.abs(np.fft.ifft(vectors.reshape(len(words), -1), 24 * 256, norm="forward")) ** 2
        return power.max(axis=1).min(), np.mean(power**3, axis=1).min()

    rotations = np.array(list(itertools.product([1], *[[1, 1j, -1, -1j]] * 4)))
    best = measures(rotations[..., None] * nr_sequence(pair))
    for index, scheme in enumerate(["nr-pts-papr", "nr-pts-cm"]):
        link = Link(scheme=scheme, pair=pair, rb_count=5, null_subcarriers=12)
        assert measures(link.codebook.words[0, :1])[index] == pytest.approx(best[index])


@pytest.mark.parametrize("scheme", BASELINES)
def test_baselines_read_back(scheme):
    link = Link(scheme=scheme, bits=2, pair=3, sync="none")
    words = link.codebook.words
    values = Detector(link, [0, 1, 2]).decide((words[0] + words[2, ::-1])[:, None]).values
    assert values.tolist() == [[0, 1, 2, 3], [255] * 4, [3, 2, 1, 0]]


def test_metrics_match_an_independent_calculation():
    rows = {row["scheme"]: row for row in run("metrics --json").rows}
    for scheme in "noncoherent", "coherent", "two-symbol":
        assert rows[scheme]["papr_db"] == 3.0103
        assert rows[scheme]["cm_db"] == pytest.approx(1.96, abs=0.015)
        # Ten RBs, never two within a megahertz, from the first to the last of 1,092 subcarriers.
        assert rows[scheme]["max_power_dbm"] == pytest.approx(20, abs=0.15)
        assert rows[scheme]["bandwidth_hz"] == pytest.approx(1092 * 15e3, rel=0.01)
    assert rows["nr-format0"]["max_power_dbm"] == pytest.approx(10, abs=0.1)
    paprs_db = {"nr-pts-papr": 5.46, "nr-pts-cm": 5.80, "nr-cycling": 6.07, "zc": 6.14}
    for scheme, papr_db in (paprs_db | {"nr-cycling-coherent": 6.43, "nr-u": 5.63}).items():
        assert rows[scheme]["papr_db"] == pytest.approx(papr_db, abs=0.01)
    for scheme, xcorr in {"noncoherent": 0.7144, "nr-cycling": 0.7994, "zc": 0.958}.items():
        assert rows[scheme]["xcorr"] == pytest.approx(xcorr, abs=5e-4)


def test_metrics_of_recordings(tmp_path):
    run("tx a.sigmf-meta --send 1,-,0", cwd=tmp_path)
    (row,) = run("metrics a.sigmf-meta --json", cwd=tmp_path).rows
    assert (row["symbols"], row["papr_db"]) == (2, pytest.approx(3.0103, abs=2e-3))
    tones = np.exp(2j * np.pi * np.outer([0.01, 0.02, 0.03], np.arange(50_000))).sum(axis=0)
    tones.astype(np.complex64).tofile(tmp_path / "tones.cf32")
    (row,) = run("metrics tones.cf32 --json", cwd=tmp_path).rows
    assert row["papr_db"] == pytest.approx(10 * np.log10(3), abs=0.01)


def test_correlation_of_a_delayed_copy_and_of_one_changed_element():
    base = nr_sequence(1)
    sequences = np.array([base, base * np.exp(0.37j * np.arange(12)), base * np.r_[-1, [1] * 11]])
    assert peak_correlations(sequences)[0, 1] == pytest.approx(1, abs=1e-5)
    assert peak_correlations(sequences)[0, 2] == pytest.approx(10 / 12)


def test_amplifier_is_linear_when_weak_and_leaks_as_its_first_nonlinear_term():
    assert np.abs(rapp(np.array([1e-3, 1j, 1e3]))) == pytest.approx([1e-3, 2 ** (-1 / 6), 1])
    link = Link()
    amplified = Amplified(link, link.codebook.symbols[0, :, 0])
    (power_db, aclr_db), (_, lower_db) = map(amplified.operating_point, (-13, -12))
    assert power_db == pytest.approx(-13, abs=0.01)
    assert aclr_db - lower_db == pytest.approx(6, abs=0.05)  # x·|x|^6 gains 6 dB per dB on x
