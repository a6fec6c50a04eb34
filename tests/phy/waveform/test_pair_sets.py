"""Sets of pairs in CSV files."""

import random

import pytest
from gnuradio.golaycs.phy.waveform.pair_sets import as_csv, resolve
from gnuradio.golaycs.phy.waveform.pair_tables import TABLE1
from gnuradio.golaycs.support.checks import InputError


@pytest.mark.parametrize(
    "first", ["1,#NAME?,#NAME?", "#NAME?,#NAME?", "Err:510,Err:510", "1,,", "1,0,0"]
)
def test_first_row_that_lost_its_pair_is_refused(tmp_path, first):
    (path := tmp_path / "a.csv").write_text(f"index,c,d\n{first}\n2,{','.join(TABLE1[1])}\n")
    with pytest.raises(InputError, match="line 2"):
        resolve(str(path))


@pytest.mark.parametrize("seed", [0])
def test_any_slip_leaves_the_set_as_it_was_or_is_refused_in_a_line(tmp_path, seed):
    rng, path, refusals = random.Random(seed), tmp_path / "a.csv", []
    slips = ["", *"+-ijx,; \t\n\r\"'=\0\x85²", "#NAME?", "9" * 400]
    for _ in range(200):
        pairs = tuple(rng.sample(TABLE1, rng.randint(1, 4)))
        text = as_csv(pairs)
        place = rng.randrange(len(text))
        path.write_text(text[:place] + rng.choice(slips) + text[place + rng.randrange(2) :])
        try:
            assert resolve(str(path)) == pairs
        except InputError as error:
            refusals.append(str(error))
    assert {len(text.splitlines()) for text in refusals} == {1}
    assert len(refusals) < 200
