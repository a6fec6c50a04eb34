"""The kernels decide as the reference does, and the `paper` detector as the paper's statistics."""

import os
import subprocess
import sys

import numpy as np
import pytest
from gnuradio.golaycs import Link
from gnuradio.golaycs.phy.channel.fading import gaussian
from gnuradio.golaycs.phy.detection import paper, reference
from gnuradio.golaycs.phy.detection.detector import Detector
from gnuradio.golaycs.phy.detection.kernels.adaptive import Adaptive
from gnuradio.golaycs.phy.detection.kernels.verdicts import NOTHING
from gnuradio.golaycs.phy.detection.model.hypotheses import Hypotheses
from gnuradio.golaycs.phy.detection.model.signals import model_of
from trials import draw

LINKS = {
    "noncoherent": Link(),
    "coherent": Link(scheme="coherent", bits=2),
    "two-symbol": Link(scheme="two-symbol"),
    "multibit": Link(scheme="multibit", bits=7),
    "nr-u": Link(scheme="nr-u", bits=2),
}
THRESHOLD = 3.0  # near that for 1 %


def symbols(link, case, count, antennas):
    """User 0 is near the threshold, so that errors in its statistic would show."""
    rng, users = np.random.default_rng(1), {0: -3 if link.codebook.wide else -6}
    if case == "crowded":
        users |= dict.fromkeys(range(1, link.user_count), 12)
    received, _ = draw(link, count, users, "tdlc300" if case == "crowded" else "tdla30", antennas)
    if case == "interfered":  # by one transmitter on one RB, and by another cell
        shape = count, 1, received.shape[3]
        received[:, :, 3] += gaussian(rng, count, antennas, 1, power=100) * gaussian(rng, *shape)
        if len(model_of(link).cells):
            other = Link(scheme=link.scheme, bits=link.bits, pair=9)
            received += draw(other, count, {0: 5}, "tdla30", antennas, seed=2)[0]
    return received


def by_both(link, received, channels, shortcut):
    """(value, statistic), each (user, n), from the kernels and from the reference."""
    hypotheses, model = Hypotheses(link, received.shape[1], True), model_of(link)
    users = np.arange(link.user_count)
    fast = Adaptive(link, hypotheses).verdicts(received, channels, users, THRESHOLD, shortcut)
    guides = channels if len(channels) else [None] * len(received)
    plain = np.array(
        [reference.verdicts(y, model, hypotheses, h) for y, h in zip(received, guides, strict=True)]
    ).swapaxes(0, 1)
    return (fast.value, fast.statistic), (plain[..., 0], np.maximum(plain[..., 1], NOTHING))


@pytest.mark.parametrize("case", ["clean", "interfered", "crowded"])
@pytest.mark.parametrize("name", LINKS)
@pytest.mark.parametrize("antennas", [1, 2])
def test_kernels_give_the_references_statistics(name, case, antennas):
    link = LINKS[name]
    received = symbols(link, case, 15, antennas)
    channels = gaussian(np.random.default_rng(3), 15 * (antennas - 1), antennas, link.rb_count)
    (values, statistics), (right_values, right) = by_both(link, received, channels, False)
    # The kernels compute in float32, and their exponential is good to 0.001.
    np.testing.assert_allclose(statistics, right, atol=0.02, rtol=0.004)
    answered = np.minimum(statistics, right) > THRESHOLD
    assert answered[0].any()
    assert np.array_equal(values[answered], right_values[answered])


@pytest.mark.parametrize("case", ["clean", "interfered", "crowded"])
def test_shortcut_adds_no_answer_and_loses_only_weak_ones_in_a_crowd(case):
    link = LINKS["noncoherent"]
    none = np.zeros((0, 2, link.rb_count), np.complex64)
    (values, fast), (right_values, right) = by_both(link, symbols(link, case, 60, 2), none, True)
    assert not (fast > THRESHOLD)[right < THRESHOLD - 2].any()
    is_clear = right > THRESHOLD + 2
    is_lost = is_clear & (fast <= THRESHOLD)
    assert is_clear[0].sum() >= 20
    assert not is_lost[1:].any()
    # In a long channel the others' leakage can pass for white noise, and then raises its level.
    assert is_lost[0].mean() <= (0.15 if case == "crowded" else 0)
    assert np.array_equal(values[is_clear & ~is_lost], right_values[is_clear & ~is_lost])


def by_the_text(link, y, user):
    """(value,): section IV-B, term by term, for y (antenna, RB, 12)."""
    book, terms = link.codebook, np.zeros(link.codebook.value_count)
    for value, word in enumerate(book.words[user]):
        for rows in y:
            for row, w, first in zip(rows, word, book.words[user, 0], strict=True):
                if link.scheme == "noncoherent":
                    terms[value] += abs(np.vdot(w, row)) ** 2 / 12
                else:
                    known, data = book.is_reference, ~book.is_reference
                    h, d = np.vdot(w[known], row[known]), np.vdot(first[data], row[data])
                    x = np.vdot(first[data], w[data]) / 6
                    terms[value] += (abs(h) ** 2 + abs(d) ** 2) / 12 + (np.conj(x * h) * d).real / 6
    return terms


@pytest.mark.parametrize(
    ("name", "statistic"),
    [("noncoherent", paper.noncoherent_statistic), ("coherent", paper.coherent_statistic)],
)
def test_paper_detector_decides_by_the_papers_statistic(name, statistic):
    link = LINKS[name]
    received, _ = draw(link, 2000, {2: -9}, "iid")
    energies = statistic(received, link.codebook)[:, 2]
    expected = [by_the_text(link, y, 2) for y in received[:10]]
    np.testing.assert_allclose(energies[:10], expected, rtol=1e-4)

    (values,) = Detector(link, [2], 2, detector="paper").decide(received).values
    answered = values != link.dtx
    assert 0.5 < answered.mean() < 0.98
    assert np.array_equal(values[answered], energies.argmax(axis=1)[answered])
    over_noise = paper.statistic(received, link.codebook)[:, 2].max(axis=1)
    assert over_noise[answered].min() > over_noise[~answered].max()  # so one threshold parts them


SHORT_BURST = """
import sys
import numpy as np
from gnuradio import golaycs
link = golaycs.Link(burst_symbols=2)
sent = golaycs.modulate(link, [1, 0]) + 0.4j * golaycs.modulate(link, [0, None], 3)
heard = np.pad(sent, 2500) * np.exp(0.01j * np.arange(len(sent) + 5000))
heard += 0.1 * np.random.default_rng(0).normal(size=(len(heard), 2)) @ [1, 1j]
heard += 0.1 * np.exp(0.19j * np.arange(len(heard)))  # a tone in an RB, for the full model
np.save(sys.argv[1], sent)
found = golaycs.detect(link, heard, [0, 3])
print([(d.user, d.value, d.sample, round(d.snr_db, 1)) for d in found])
"""


def test_without_the_compiler_the_result_is_the_same(tmp_path):
    printed = [
        subprocess.run(
            [sys.executable, "-c", SHORT_BURST, tmp_path / disabled],
            env=os.environ | {"NUMBA_DISABLE_JIT": disabled},
            capture_output=True,
            text=True,
        )
        for disabled in "01"
    ]
    assert [each.returncode for each in printed] == [0, 0], printed[1].stderr
    assert printed[0].stdout == printed[1].stdout
    assert printed[0].stdout.startswith("[(0, 1, 11268, ")
    np.testing.assert_allclose(np.load(tmp_path / "1.npy"), np.load(tmp_path / "0.npy"), atol=1e-5)
