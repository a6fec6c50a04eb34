"""The enumeration of Golay pairs, the search for sets, and sets from files."""

import itertools

import numpy as np
import pytest
from command import refusal, run
from gnuradio.golaycs import Link
from gnuradio.golaycs.phy.waveform import golay
from gnuradio.golaycs.phy.waveform.pair_tables import NAMED_SETS, TABLE1
from gnuradio.golaycs.study.sets import search
from gnuradio.golaycs.study.sets.bound import size_bound
from gnuradio.golaycs.study.sets.enumeration import golay_pairs, symmetries
from surface import lost_fields


def worst_correlation(pairs):
    """The paper's definition, computed the slow way."""
    return max(
        np.abs(np.fft.fft(golay.parse(x) * golay.parse(y).conj(), 4096)).max() / 12
        for one, other in itertools.combinations(pairs, 2)
        for x, y in zip(one, other, strict=True)
    )


def are_pairs(pairs):
    return all(golay.is_pair(golay.parse(c), golay.parse(d)) for c, d in pairs)


def test_enumeration_finds_what_trying_all_finds():
    sequences = [golay.parse("+" + "".join(t)) for t in itertools.product("+-ij", repeat=3)]
    count = sum(golay.is_pair(c, d) for c in sequences for d in sequences)
    assert 4 * len(golay_pairs(4)) == count > 0


def test_there_are_36864_pairs_of_length_12_and_table1_is_among_them():
    ramps = 1j ** np.outer(np.arange(4), np.arange(12))
    every = {
        (golay.spell(c * ramp * 1j**m), golay.spell(d * ramp * 1j**n))
        for c, d in golay_pairs()
        for ramp in ramps
        for m, n in itertools.product(range(4), repeat=2)
    }
    assert len(every) == 36864
    assert every >= set(TABLE1)
    assert all(golay.is_pair(c, d) for c, d in golay_pairs())


@pytest.mark.parametrize(
    ("name", "size", "xcorr"),
    [("table1", 30, 0.7144), ("low30", 30, 0.6863), ("large44", 44, 0.7144)],
)
def test_named_sets(name, size, xcorr):
    assert Link(pair_set=name, pair=size).pair_count == size
    assert are_pairs(NAMED_SETS[name])
    assert round(worst_correlation(NAMED_SETS[name]), 4) == xcorr


def test_search_beats_the_paper_and_its_set_can_be_used(tmp_path):
    (row,) = run("sets --size 30 --json --csv mine.csv", cwd=tmp_path).rows
    assert not lost_fields("sets", [row])
    assert len(row["pairs"]) == 30
    assert are_pairs(row["pairs"])
    assert round(worst_correlation(row["pairs"]), 4) == row["xcorr"] <= 0.6863
    run("tx a.sigmf-meta --send 1,0 --pair-set mine.csv --pair 30", cwd=tmp_path)
    (tmp_path / "mine.csv").unlink()
    assert run("rx a.sigmf-meta --json", cwd=tmp_path).values == [1, 0]


def test_search_finds_more_pairs_than_the_greedy_procedure():
    found = search.spelled(search.Search(1).largest(0.7144))
    greedy = search.spelled(search.greedy(0.7144, np.random.default_rng(1)))
    assert 20 < len(greedy) < 44 <= len(found)
    assert max(map(worst_correlation, (found, greedy))) < 0.71445


@pytest.mark.parametrize(
    "text",
    [
        "index,c,d\n1,{0},{1}\n2,{2},{3}\n",
        'My set\r\n\r\nd;c\r\n\'{1};\'{0}\r\n="{3}";="{2}"\r\n',
        "# c d\n{0} {1}\n{2}\t{3}",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_set_from_a_csv(tmp_path, text, encoding):
    (tmp_path / "a.csv").write_bytes(text.format(*TABLE1[0], *TABLE1[1]).encode(encoding))
    assert Link(pair_set=str(tmp_path / "a.csv")).pair_set == TABLE1[:2]


def test_set_that_is_not_golay_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text(f"c,d\n{','.join(TABLE1[0])}\n{TABLE1[1][0]},{TABLE1[2][1]}\n")
    assert "line 3 is not a Golay pair" in refusal("metrics --pair-set", tmp_path / "a.csv")


@pytest.mark.parametrize("seed", range(12))
def test_solver_proves_the_true_size_and_never_less(seed):
    conflicts = np.triu(np.random.default_rng(seed).random((16, 16)) < 0.15 + seed / 25, 1)
    conflicts |= conflicts.T
    sets = np.arange(1 << 16)[:, None] >> np.arange(16) & 1
    largest = sets[~((sets @ conflicts) * sets).any(axis=1)].sum(axis=1).max()
    assert size_bound(conflicts, largest, 60) == largest
    wrong = [np.roll(np.arange(16), 1)]  # no symmetry of this graph, so it must be ignored
    assert size_bound(conflicts, largest - 1, 60, wrong) >= largest


def test_symmetries_keep_every_correlation():
    matrix = search.correlations()
    for permutation in symmetries():
        assert sorted(permutation) == list(range(576)) != list(permutation)
        assert np.abs(matrix[np.ix_(permutation, permutation)] - matrix).max() < 1.1e-4  # rounding
