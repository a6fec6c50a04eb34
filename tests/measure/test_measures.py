"""The meter, the tally, the diagnosis and the table, without the command line."""

import numpy as np
import pytest
from gnuradio import golaycs
from gnuradio.golaycs import Link
from gnuradio.golaycs.measure.diagnosis import Diagnosis
from gnuradio.golaycs.measure.level import Meter
from gnuradio.golaycs.measure.placing import NOWHERE
from gnuradio.golaycs.measure.table import number, read_rows, write_rows
from gnuradio.golaycs.measure.tally import Tally
from gnuradio.golaycs.phy.channel.fading import gaussian
from gnuradio.golaycs.phy.receiver import Receiver
from gnuradio.golaycs.phy.reports import reports_of

DTX = Link().dtx


@pytest.mark.parametrize(("amplitude", "clipping"), [(0.5, 0), (1.2, 0.392)])
def test_a_tone_has_its_level_and_clips_in_i_and_q_however_it_is_cut(amplitude, clipping):
    """A cosine of amplitude a exceeds 0.98 for the share arccos(0.98/a)·2/π."""
    tone = (amplitude * np.exp(1j * np.arange(300_000))).astype(np.complex64)
    meter = Meter(1, is_radio=True)
    for piece in np.split(tone, [0, 1, 50, 50, 7000]):
        meter.add_samples([piece])
    assert meter.level_dbfs == pytest.approx(20 * np.log10(amplitude), abs=1e-4)
    assert meter.clipping == pytest.approx(clipping, abs=0.005)


def test_a_lost_or_a_false_burst_shifts_no_other():
    sent = np.array([[1, 0, 1, 1, DTX, 0, 1], [0, 0, 1, DTX, 1, 1, 0]], np.uint8)
    tally = Tally(Link(burst_symbols=2), sent)
    values = [[[1, 0], [0, 1]], [[1, 1], [1, 1]], [[1, 0], [1, 1]], [[1, 1], [DTX, 1]]]
    places = tally.add(np.array([0, 10, 20, 30]), [0.4, 15, 19.5, 30], values, tolerance=1)
    assert places.tolist() == [0, NOWHERE, 2, 3]
    assert tally.read.tolist() == [[1, 0, DTX, DTX, 1, 0, 1], [0, 1, DTX, DTX, 1, 1, DTX]]
    assert tally.lost_bursts == 1
    assert {name: count.tolist() for name, count in tally.counts().items()} == {
        "sent": [6, 6],
        "errors": [0, 2],
        "silent": [1, 1],
        "false_alarms": [1, 0],
        "lost": [2, 1],
    }


@pytest.mark.parametrize(
    ("sender", "bursts", "advice"),
    [
        (Link(), 4, []),
        (Link(pair=7), 4, ["strong symbols fit no word of this link; try `pair` 7"]),
        (Link(interlace=6), 0, ["no burst here, but there are some on `interlace` 6"]),
    ],
)
def test_a_bare_receiver_gets_counts_and_advice(sender, bursts, advice):
    samples = np.pad(golaycs.modulate(sender, [1, 0, 0, 1]), 5000)
    samples += gaussian(np.random.default_rng(0), len(samples), power=0.04)
    receiver, said = Receiver(Link()), []
    diagnosis = Diagnosis(Link(), [0], 1, said.append, rate_hz=receiver.rate_hz)
    for piece in np.array_split(samples, 7):
        diagnosis.add_samples([piece])
        for heard in receiver.push([piece]):
            diagnosis.add([heard], reports_of(heard, [0]))
    diagnosis.advise(0, receiver.acquirer.outcomes)
    assert (diagnosis.monitor.bursts, said) == (bursts, advice)


def levels(path):
    return read_rows(str(path), "levels", lambda row: (row["name"], number(row["level_db"])))


@pytest.mark.parametrize(
    "data",
    [
        b"name,level_db\nA b,-1.5\n",
        b'\xef\xbb\xbfsep=;\r\nName; Level_dB;\r\n;;\r\n"A b"; -1,5;\r\n',
        "name\tlevel_db\rA b\t\u22121.5\r".encode("utf-16"),
    ],
)
def test_a_table_is_read_as_spreadsheets_save_it(tmp_path, data):
    (tmp_path / "a.csv").write_bytes(data)
    assert levels(tmp_path / "a.csv") == [("A b", -1.5)]


@pytest.mark.parametrize("rows", ["", "a,-1,5", "a,nan", "a"])
def test_a_table_that_would_be_misread_is_refused(tmp_path, rows):
    (tmp_path / "a.csv").write_text(f"name,level_db\n{rows}\n")
    with pytest.raises(ValueError, match="holds something else than levels"):
        levels(tmp_path / "a.csv")


def test_a_table_has_the_columns_of_all_its_rows(tmp_path):
    write_rows(str(tmp_path / "a.csv"), [{"a": [0, 2], "b": None}, {"a": True, "c": 0.5}])
    assert (tmp_path / "a.csv").read_text() == "a,b,c\n0 2,,\n1,,0.5\n"
