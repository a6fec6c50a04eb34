"""Value lists, as people type them and spreadsheets save them."""

import csv
import io
import itertools
import random
import re

import pytest
from gnuradio.golaycs import Link
from gnuradio.golaycs.cli.options.values import read_values
from gnuradio.golaycs.support.checks import InputError

LINK = Link()
WIDE = Link(scheme="multibit", bits=11)


def read(tmp_path, capsys, text, link=LINK):
    """The values, and the lines that the warnings name."""
    (path := tmp_path / "a.csv").unlink(missing_ok=True)  # overwriting would wait for the disk
    path.write_bytes(text.encode())
    values = read_values("send", f"@{path}", link).tolist()
    errors = capsys.readouterr().err
    assert not errors or f"read {len(values)} value" in errors
    return values, [int(line) for line in re.findall(r"warning: line (\d+)", errors)]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "1,0,-,1",
        ",value,note\n0,1.000e+00,a\n1,0,b\n2,dtx,\n3,ack,c\n",
        "ACK; Nack ;dtx;1;\r\n;;\r\n",
        "réponse\r\n1\r\n\r\n0\r\n–\r\n1.0\r\n",
        '"1"\t"0" # and then\r- 01',
    ],
)
def test_value_lists_from_editors_and_spreadsheets(tmp_path, text, encoding):
    path = tmp_path / "values.csv"
    path.write_bytes(text.encode(encoding))
    assert read_values("send", f"@{path}", Link()).tolist() == [1, 0, 255, 1]


@pytest.mark.parametrize("text", ["2", "1,x", "0.5", "-1", ",", "255", "1,#DIV/0!,1", "1,#N/A"])
def test_what_is_no_value_is_refused(text):
    with pytest.raises(InputError, match="send: "):
        read_values("send", text, Link())


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("akc\n1\n0\n", [1]),
        ("value\nn/a\n1\n0\n", [2]),
        ("slot,value\n0,n/a\n1,1\n2,0\n", [2]),
        ("slot,value,note\n0,1,a\n1,,b\n2,0,c\n3\n", [3, 5]),
        ('value\n1\n\n""\n0\n\n', [3, 4]),
        ("1,,0,\n", [1]),
        ("Test 1 of the link\nslot;value\n0;1\n1;0\n", [1]),
        ("Values,\nslot,value\n0,1\n1,0\n", [1]),
        ("Values for test 1\n1\n0\n", [1]),
        ("value\n1,0\n0,0\n", [2, 3]),
        ("slot,value\n0,1\n,\n1,0\nslot,value\n", []),
        ('note,value\n"a, b",1\nsee #2,0\n', []),
        ("time;value\n0,5;1,0\n1,5;0,0\n", []),
        ("values\n1, 0\n", []),
        ("# slot,value\n0,1\n1,0\n", []),
        ("# the value list\n1\n0\n", []),
        ("burst  user  value\n    0     1      1\n    1     1      0\n", []),
        ("| slot | value |\n|---|---|\n| 0 | 1 |\n| 1 | 0 |\n", []),
    ],
)
def test_whatever_may_move_later_values_is_warned_of(tmp_path, capsys, text, lines):
    assert read(tmp_path, capsys, text) == ([1, 0], lines)


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("time,value\ns,-\n0,1\n", [2]),
        ("value;note\n–;\n1;a\n", [2]),
        ("value\n-\n1\n", [2]),
        ("word\n-\n1\n", [1, 2]),
        ("time,value\n0,-\n1,1\n", []),
        ("-\n1\n", []),
    ],
)
def test_a_dash_that_may_be_a_unit_is_warned_of(tmp_path, capsys, text, lines):
    assert read(tmp_path, capsys, text) == ([255, 1], lines)


@pytest.mark.parametrize("delimiter", ",;\t|")
@pytest.mark.parametrize("group", ["", ",", ".", " ", "\u00a0", "\u202f", "'", "’"])
def test_11_bit_cells_are_read_right_or_named(tmp_path, capsys, delimiter, group):
    layouts = [
        lambda cell: [[cell], [7]],
        lambda cell: [[cell, 7]],
        lambda cell: [["word"], [cell], [7]],
        lambda cell: [["value"], [cell], [7]],
        lambda cell: [["note", "value"], ["a", cell], ["b", 7]],
    ]
    for value, decimals, point, layout, quoting in itertools.product(
        (5, 1000, 1023, 1500, 2047), (0, 2, 3), ".,", layouts, (csv.QUOTE_ALL, csv.QUOTE_MINIMAL)
    ):
        if point == group:
            continue
        cell = f"{value:,.{decimals}f}".translate({ord(","): group, ord("."): point})
        csv.writer(text := io.StringIO(), delimiter=delimiter, quoting=quoting).writerows(
            layout(cell)
        )
        try:
            assert read(tmp_path, capsys, text.getvalue(), WIDE)[0] == [value, 7], text.getvalue()
        except InputError as error:
            is_thousand = cell in ("1.000", "1,000")
            is_pair = (
                re.match("1[ ,]500", cell) and layout != layouts[-1] and quoting != csv.QUOTE_ALL
            )
            assert is_thousand or is_pair, text.getvalue()
            assert f"{cell!r} is ambiguous" in str(error)  # noqa: PT017


@pytest.mark.parametrize(
    ("text", "bits", "message"),
    [
        ("5 1 023 7", 11, "line 1: '1 023' is ambiguous; write '1023' or '1, 23'"),
        ("note,value\na,1,023\n", 11, "line 2: '1,023' is ambiguous"),
        ("note;value\na;1 0\n", 11, "line 2: '1 0' is not a value"),
        ("5,0\n1023,0\n", 11, "line 1: '5,0' is ambiguous; write '5' or '5, 0'"),
        ("٥\n١,٠٠٠\n", 11, "line 2: '1,000' is ambiguous"),
        ("1 023\n", 8, "'1023' is not a value"),
        ("5\n1,02E+03\n", 11, "line 2: '1.02e\\+03' may be rounded"),
        ("PK\3\4", 11, "save it as CSV"),
    ],
)
def test_cells_that_may_be_misread_are_refused(tmp_path, capsys, text, bits, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, capsys, text, Link(scheme="multibit", bits=bits))


def test_aligned_columns_and_plain_lists_are_told_apart(tmp_path, capsys):
    assert read(tmp_path, capsys, "n  value\n0  1 500\n1      7\n", WIDE)[0] == [1500, 7]
    assert read_values("send", "1,500", WIDE).tolist() == [1, 500]
    assert read(tmp_path, capsys, "1,500,2,600\n1 200 7\n", WIDE)[0] == [1, 500, 2, 600, 1, 200, 7]
    assert read(tmp_path, capsys, "1.000\n0.000\n")[0] == [1, 0]


@pytest.mark.parametrize("seed", [0])
def test_any_table_gives_its_column_and_names_its_gaps(tmp_path, capsys, seed):
    rng = random.Random(seed)
    words = {"1": 1, "ACK": 1, "1.0": 1, "0": 0, "nack": 0, "-": 255, "dtx": 255}
    for _ in range(200):
        width = rng.randint(1, 4)
        column, cells = rng.randrange(width), rng.choices(list(words), k=rng.randint(1, 8))
        for _ in range(rng.randrange(3)):
            cells.insert(rng.randrange(len(cells)), "")
        cells.insert(0, "0")  # a first row with - may be one of units
        rows = [[f"name {n}" for n in range(width)]]
        rows += [rng.choices(["0", "1", "a, b", 'a "b"', "a;b", "1,5"], k=width) for _ in cells]
        for row, cell in zip(rows, ["Value", *cells], strict=True):
            row[column] = cell
        text, quoting = io.StringIO(), rng.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL])
        csv.writer(text, delimiter=rng.choice(",;\t"), quoting=quoting).writerows(rows)
        assert read(tmp_path, capsys, text.getvalue()) == (
            [words[cell] for cell in cells if cell],
            [line for line, cell in enumerate(cells, 2) if not cell],
        )


@pytest.mark.parametrize("seed", [0])
def test_any_text_is_read_or_refused_in_a_line(tmp_path, capsys, seed):
    rng, refusals = random.Random(seed), []
    parts = [*'01-#,;|\t \n\n\n\r"\0\x85²٣e.', "value", "ack", "x", "#n/a", "9" * 400, "\ufeff"]
    for _ in range(500):
        try:
            values, _ = read(tmp_path, capsys, "".join(rng.choices(parts, k=rng.randrange(16))))
            assert {0, 1, 255} >= set(values) > set()
        except InputError as error:
            refusals.append(str(error))
    assert {len(text.splitlines()) for text in refusals} == {1}
    assert len(refusals) < 500
