"""`./gr-golaycs test --quick`, and its list in tests/quick.txt."""

from command import ROOT, run


def test_it_takes_some_tests_from_every_folder():
    lines = run("test --quick --collect-only -q").text.splitlines()
    chosen = {ROOT / line.partition("::")[0] for line in lines if "::" in line}
    every = set(ROOT.glob("tests/**/test_*.py"))
    assert {path.parent for path in chosen} == {path.parent for path in every}
    assert chosen < every
