"""Programs and flowgraphs written against a release keep working. The pinned list only grows."""

import pytest
from command import ROOT, run
from surface import LINES, lost_fields, pinned

RECORDING = ROOT / "tests/data/format1.sigmf-meta"


@pytest.mark.parametrize("kind", LINES)
def test_nothing_released_is_lost(kind):
    assert pinned(kind)
    assert not sorted(pinned(kind) - set(LINES[kind]()))


# The slow commands (bench, paper and sets) are checked where their own tests run them.
@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("loopback", ["loopback"]),
        ("rx", ["rx", RECORDING]),
        ("metrics", ["metrics --scheme coherent"]),
        ("metrics-file", ["metrics", RECORDING]),
        ("simulate", ["simulate --snr 0 --trials 250"]),
        ("doctor", ["doctor"]),
    ],
)
def test_no_json_field_is_lost(name, arguments):
    assert not lost_fields(name, run(*arguments, "--json").rows)
