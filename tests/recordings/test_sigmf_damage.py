"""Whatever SigMF metadata holds, it is read and annotated, or refused in a line."""

import json
import random

import pytest
from command import ROOT
from gnuradio.golaycs import Link
from gnuradio.golaycs.recordings.opening import open_recording
from gnuradio.golaycs.recordings.sidecar import Sidecar
from gnuradio.golaycs.support.checks import InputError
from iq_files import archive, read

ODD = [None, True, -1, 0, 1, 7, 0.5, 1e-320, 2**63, 10**400, float("inf"), "", "x\ny", "\udc80"]
ODD += [[], [[]], [{}], {"a": []}, "2026-01-01T00:00:00.5Z", "9999-12-31T23:59:60-99:99", "1.0.0"]
KEYS = ["sample_start", "header_bytes", "trailing_bytes", "global_index", "datetime", "frequency"]
KEYS = [f"core:{key}" for key in (*KEYS, "offset", "generator")]


def damaged(rng):
    document = json.loads((ROOT / "tests/data/format1.1.sigmf-meta").read_text())
    fields = document["global"]
    document["captures"] += [{"core:sample_start": rng.randrange(60)} for _ in range(2)]
    places = [document, fields, fields, fields["golaycs:link"], *fields["core:extensions"]]
    places += document["captures"] * 2 + document["annotations"]
    for place in rng.choices(places, k=rng.randint(1, 4)):
        key = rng.choice([*place, *KEYS])
        place[key] = json.loads(json.dumps(rng.choice(ODD)))
        if rng.random() < 0.1:
            del place[key]
    return json.dumps(document).encode()


@pytest.mark.parametrize("seed", [0, 319])
def test_any_metadata_is_read_and_annotated_or_refused(tmp_path, seed):
    rng, link, refusals = random.Random(seed), Link(), []
    (tmp_path / "format1.sigmf-data").write_bytes(bytes(100))
    for trial in range(200):
        path, text = tmp_path / ("a.sigmf-meta" if trial % 4 else "a.sigmf"), damaged(rng)
        if trial % 4:
            path.write_bytes(text)
        else:
            archive(path, {"é.sigmf-meta": text, "é.sigmf-data": bytes(100)})
            data = bytearray(path.read_bytes())
            data[512 + rng.randrange(30)] = rng.choice(b"09 =\n\xff")  # in a pax record
            path.write_bytes(data)
        try:
            samples = read(path)
            assert 0 < samples.size <= 50
            sidecar = Sidecar(open_recording(str(path)), 20e6, link, [0])
        except InputError as error:
            refusals.append(str(error))
            continue
        sidecar.metadata.annotate(10, 20, "gr-golaycs rx", "new")
        sidecar.save(found=True)
        assert read(path).shape == samples.shape
    assert {len(text.splitlines()) for text in refusals} == {1}
    assert len(refusals) < 200
