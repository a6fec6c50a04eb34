"""Mutated text is read or refused in one line. GOLAYCS_FUZZ multiplies the number of cases."""

import os
import random

import pytest
from gnuradio import golaycs
from gnuradio.golaycs import Link
from gnuradio.golaycs.cli.options import values
from gnuradio.golaycs.support.checks import InputError

CASES = 400 * int(os.environ.get("GOLAYCS_FUZZ", 1))
PIECES = [*(bytes([byte]) for byte in b"\0\r\n\t ,;#\"'-+._eE019Mk\xff"), b"\xef\xbb\xbf"]
PIECES += [b"1e999", b"nan", b"9" * 5000, "²".encode(), "٣".encode(), b"value", b"sep=", b"Msps"]


def mutations(data):
    rng = random.Random(len(data))
    for _ in range(CASES):
        changed = bytearray(data)
        for _ in range(rng.randint(1, 4)):
            at = rng.randint(0, len(changed))
            changed[at : at + rng.choice([0, 0, 1, 5])] = rng.choice([*PIECES, b""])
        yield bytes(changed)


def read_or_refused(read, inputs):
    results = []
    for each in inputs:
        try:
            results.append(read(each))
        except InputError as error:
            results.append(None)
            assert len(str(error).splitlines()) == 1, each  # noqa: PT017
    return [result for result in results if result is not None]


def as_files(path, contents):
    for content in contents:
        path.write_bytes(content)
        yield str(path)


@pytest.mark.parametrize("text", [b"1,0,-,ack\nnack # x\n", b"n;value\r\n0;1\r\n1;dtx\r\n2;0\r\n"])
def test_value_lists(tmp_path, text):
    paths = as_files(tmp_path / "a.csv", mutations(text))
    results = read_or_refused(lambda path: values.read_values("send", f"@{path}", Link()), paths)
    assert results
    assert all(set(result) <= {0, 1, 255} for result in results)


def test_pair_sets(tmp_path):
    text = b"index,c,d\n1,+-ij+---++++,-+-++-++jj++\n"
    paths = as_files(tmp_path / "a.csv", mutations(text))
    results = read_or_refused(golaycs.pairs, paths)
    assert results
    assert all(golaycs.is_golay_pair(*pair) for result in results for pair in result)
