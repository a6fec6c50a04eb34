"""Mutated files are read or refused in one line. GOLAYCS_FUZZ multiplies the number of cases."""

import os
import random
import zlib

import numpy as np
import pytest
from gnuradio import golaycs
from gnuradio.golaycs import Link
from gnuradio.golaycs.cli.options import values
from gnuradio.golaycs.support.checks import InputError
from iq_files import meta_sink, noise, read, sdriq, stored

CASES = 400 * int(os.environ.get("GOLAYCS_FUZZ", 1))
PIECES = [*(bytes([byte]) for byte in b"\0\r\n\t ,;#\"'-+._eE019Mk\xff"), b"\xef\xbb\xbf"]
PIECES += [b"1e999", b"nan", b"9" * 5000, "²".encode(), "٣".encode(), b"value", b"sep=", b"Msps"]


def mutations(data, in_place=False):
    rng = random.Random(len(data))
    for _ in range(CASES):
        changed = bytearray(data)
        for _ in range(rng.randint(1, 4)):
            at = rng.randint(0, len(changed))
            if in_place:
                changed[at : at + 1] = [rng.choice([0, 255, 127, rng.randrange(256)])]
            else:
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
        path.unlink(missing_ok=True)  # overwriting would wait for the disk
        path.write_bytes(content)
        yield str(path)


@pytest.mark.parametrize("text", [b"1,0,-,ack\nnack # x\n", b"n;value\r\n0;1\r\n1;dtx\r\n2;0\r\n"])
def test_value_lists(tmp_path, text):
    paths = as_files(tmp_path / "a.csv", mutations(text))
    results = read_or_refused(lambda path: values.read_values("send", f"@{path}", Link()), paths)
    assert results
    assert all(set(result) <= {0, 1, 255} for result in results)


def test_lists_of_11_bits(tmp_path):
    link = Link(scheme="multibit", bits=11)
    paths = as_files(tmp_path / "a.csv", mutations(b'n;value\n0;1 023\n1;"2,047"\n2;1.500,00\n'))
    results = read_or_refused(lambda path: values.read_values("send", f"@{path}", link), paths)
    assert results
    assert all(-1 <= min(result) <= max(result) <= 2047 for result in results)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("in_place", [False, True])
@pytest.mark.parametrize("name", ["a.npy", "a.sdriq", "a.dat", "a.dat.hdr"])
def test_headers_of_recordings(tmp_path, name, in_place):
    path, samples = tmp_path / name, noise(12)
    if name == "a.npy":
        np.save(path, samples.reshape(2, 6))
    elif name != "a.sdriq":
        meta_sink(tmp_path / "a.dat", samples, name != "a.dat", segment=5)
    if name == "a.sdriq":  # with a right checksum, since a wrong one is simply refused
        whole = sdriq(stored(samples, "ci16_le"))
        changed = mutations(whole[:28] + whole[32:], in_place)
        contents = (c[:28] + zlib.crc32(c[:28]).to_bytes(4, "little") + c[28:] for c in changed)
    else:
        contents = mutations(path.read_bytes(), in_place)
    lengths = read_or_refused(
        lambda path: read(path).size / max(file.stat().st_size for file in tmp_path.iterdir()),
        as_files(path, contents),
    )
    assert 0 < len(lengths) < CASES
    assert max(lengths) <= 1 / 2  # samples per byte


def test_pair_sets(tmp_path):
    text = b"index,c,d\n1,+-ij+---++++,-+-++-++jj++\n"
    paths = as_files(tmp_path / "a.csv", mutations(text))
    results = read_or_refused(golaycs.pairs, paths)
    assert results
    assert all(golaycs.is_golay_pair(*pair) for result in results for pair in result)
