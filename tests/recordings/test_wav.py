"""WAV files whose samples are not where a plain header says."""

import random
import struct

import numpy as np
import pytest
from gnuradio.golaycs.recordings.opening import open_recording
from gnuradio.golaycs.recordings.riff import ChunkedStream
from gnuradio.golaycs.support.checks import InputError
from iq_files import chunk, noise, read, stored, wav

SAMPLES = noise(3000)
PCM = stored(SAMPLES, "ci16_le")
KIWI = [
    chunk(b"kiwi", bytes(10)) + chunk(b"data", PCM[start : start + 2048])
    for start in range(0, len(PCM), 2048)
]
INFO = chunk(b"LIST", b"INFO" + chunk(b"ISFT", b"an editor"))
LONG_SIZES = chunk(b"ds64", struct.pack("<QQQI", 0, len(PCM), 0, 0))
STREAMS = {
    "kiwi": (wav(*KIWI), None),
    "kiwi, with the size it starts with": (wav(*KIWI, size=92), None),
    "kiwi, cut in a header": (wav(*KIWI) + b"kiwi\n", None),
    "chunks after": (wav(chunk(b"data", PCM), chunk(b"own1", b"odd"), INFO), None),
    "no padding": (wav(chunk(b"auxi", b"odd")[:-1] * 2, chunk(b"data", PCM)), None),
    "tagged": (wav(chunk(b"data", PCM)) + b"ID3\3\0\0\0\0\0\x10" + bytes(16), None),
    "unknown size": (wav(chunk(b"data", PCM, 2**32 - 1)), None),
    "interrupted": (wav(chunk(b"data", PCM, 4000), size=4036), "leaves out 2000 samples"),
    "interrupted at once": (wav(chunk(b"data", PCM, 0), size=36), "leaves out 3000 samples"),
    "cut short": (wav(chunk(b"data", PCM, len(PCM) + 40)), "ends 10 samples before"),
}
FILES = STREAMS | {
    "rf64": (b"RF64" + wav(LONG_SIZES, chunk(b"data", PCM, 2**32 - 1), INFO)[4:], None),
    "damaged": (wav(KIWI[0], chunk(b"kiwi", b"", 2**30), *KIWI[1:]), "8 bytes are in no"),
    "old tag": (wav(chunk(b"data", PCM)) + b"TAG" + bytes(125), None),
    "too small, then a chunk": (wav(chunk(b"data", PCM, 4000), INFO), "leaves out 2000"),
    # Without a GNSS time, KiwiSDR's recorder writes a block's samples but not its headers.
    "kiwi, a block bare": (wav(*KIWI[:2], PCM[4096:6144], *KIWI[3:]), "leaves out 512"),
}


@pytest.mark.parametrize("case", FILES)
def test_all_samples_and_nothing_else_are_read(tmp_path, case):
    data, note = FILES[case]
    path = tmp_path / "a.wave"
    path.write_bytes(data)
    np.testing.assert_allclose(read(path), SAMPLES, atol=3e-5)
    assert [note in text for text in open_recording(str(path)).notes] == [True] * bool(note)


@pytest.mark.parametrize("case", STREAMS)
def test_so_they_are_from_a_pipe(case):
    data = STREAMS[case][0]
    for step in 1, 7, 4096:
        stream = ChunkedStream()
        assert b"".join(stream.feed(data[n : n + step]) for n in range(0, len(data), step)) == PCM


def test_samples_that_spell_a_name_stay_samples(tmp_path):
    data = PCM[:400] + b"abcd\x10\0\0\0" + PCM[408:]
    (tmp_path / "a.wav").write_bytes(wav(chunk(b"data", data, 400)))
    assert stored(read(tmp_path / "a.wav"), "ci16_le") == data


def test_size_that_wrapped_at_4_gib(tmp_path):
    with open(tmp_path / "a.wav", "wb") as file:
        file.write(wav(chunk(b"data", b"", 400)))
        file.seek(2**32 + 400, 1)
        file.write(chunk(b"own1", b"ab"))
    assert open_recording(str(tmp_path / "a.wav")).sample_count == 2**30 + 100


def test_change_of_format_is_refused(tmp_path):
    (tmp_path / "a.wav").write_bytes(wav(*KIWI) + wav(*KIWI, rate=25_000_000))
    with pytest.raises(InputError, match="changes its WAV format"):
        open_recording(str(tmp_path / "a.wav"))


@pytest.mark.parametrize("seed", [0])
def test_any_arrangement_of_chunks_gives_its_samples(tmp_path, seed):
    rng, path = random.Random(seed), tmp_path / "a.wav"
    for _ in range(100):
        datatype, bits, code = rng.choice([("cu8", 8, 1), ("ci16_le", 16, 1), ("cf32_le", 32, 3)])
        data = stored(noise(rng.randint(20, 400), seed=rng.randrange(2**32)), datatype)
        frame = bits // 4
        cuts = sorted(
            frame * rng.randrange(len(data) // frame - 8) for _ in range(rng.randrange(5))
        )
        chunks = []
        for start, stop in zip([0, *cuts], [*cuts, len(data)], strict=True):
            for _ in range(rng.randrange(3)):
                name = rng.choice([b"kiwi", b"LIST", b"own1", b"_PMX"])
                chunks.append(chunk(name, rng.randbytes(rng.randrange(30))))
            chunks.append(chunk(b"data", data[start:stop]))
        if rng.random() < 0.5:
            stated = frame * rng.randrange((stop - start) // frame - 4)
            chunks[-1] = chunk(b"data", data[start:], stated)
        else:
            chunks += [INFO] * rng.randrange(3)
        path.write_bytes(wav(*chunks, bits=bits, code=code))
        assert stored(read(path), datatype) == data


@pytest.mark.parametrize("seed", [0])
def test_any_damage_is_read_or_refused(tmp_path, seed):
    rng, path, refused = random.Random(seed), tmp_path / "a.wav", 0
    pieces = [b"data", b"fmt ", b"ds64", b"RIFF", b"\xff" * 4, b"\xff" * 16, bytes(4), b"\1"]
    for _ in range(300):
        data = bytearray(rng.choice(list(FILES.values()))[0])
        for _ in range(rng.randint(1, 4)):
            place = rng.choice([rng.randrange(25) * 4, rng.randrange(len(data) + 1)])
            data[place : place + rng.choice([0, 1, 4, 10**6])] = rng.choice(pieces)
        path.write_bytes(data)
        assert len(ChunkedStream().feed(bytes(data))) <= len(data)
        try:
            assert 0 < len(read(path)) <= len(data) // 2
        except InputError as error:
            refused += len(str(error).splitlines()) == 1
    assert 0 < refused < 300
