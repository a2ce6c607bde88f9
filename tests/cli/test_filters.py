"""The filter language of docs/filters.md."""
import csv
import io

import pytest
from program import decode, output, run_on
from wire import Line, candump, read, reply, rtu

MAP = """format = 1
[holding]
level = { at = 0, scale = 0.1, unit = "%" }
mode = { at = 1, enum = { 0 = "idle", 1 = "fast charge" } }
faults = { at = 2, flags = { 0 = "relay fault", 1 = "over temp" } }
count = { at = 3 }
"""


@pytest.fixture
def line(tmp_path):
    (tmp_path / "tank.toml").write_text(MAP)
    line = Line().poll(1, 0, [876, 0, 0, 7]).poll(1, 0, [150, 1, 3, 9], delay=0.08)  # frames 1 to 4
    line.poll(2, 100, [5, 6], function=4)  # 5, 6
    line.send(rtu(2, read(9, 1))).send(rtu(2, "83 02"))  # 7, 8
    line.send(rtu(1, "06 0001 0001")).send(rtu(1, "06 0001 0001"))  # 9, 10
    line.send(rtu(2, read(0, 1))).send(rtu(2, reply([1]))[:-1] + b"\x77")  # 11, 12
    return line.poll(2, 100, [5, 6], function=4).log()  # 13, 14


@pytest.mark.parametrize("expression, frames", [
    ("unit_id == 1", [1, 2, 3, 4, 9, 10]),
    ("unit_id == 1 && function in {3, 4} && response_time > 50ms", [4]),
    ("response_time >= 0.019 and response_time<=21000us", [8, 10]),
    ("status != ok", [12]),
    ("finding == exception", [8]),
    ("finding", [8, 12]),
    ("kind == request && !(unit_id == 1 || table == input)", [7, 11]),
    ("n == 1 || n == 2 && n == 3", [1]),
    ("not n in {2..13}", [1, 14]),
    ("exception != 3", [8]),
    ("exception_text ~ 'illegal *'", [8]),
    ("address == 0x64 && kind==response", [6, 14]),
    ("register == 101 && n < 7", [5, 6]),
    ("write", [9, 10]),
    ("pdu contains '03 6c'", [2]),
    ("pdu contains 36c0", []),
    ("bytes == 0x" + rtu(2, "83 02").hex().upper(), [8]),
    ("length == 5", [8]),
    ("level < 20", [4]),
    ("level == 87.6", [2]),
    ("level", [2, 4]),
    ("mode == 'Fast Charge'", [4, 9, 10]),
    ("mode == 0", [2]),
    ("faults == 'over temp'", [4]),
    ("faults != 'over temp'", [2]),
    ("faults contains relay", [4]),
    ("input_101 == 6", [6, 14]),
    ("'count' == 9", [4]),
    ("device == tank && kind == request", [1, 3, 9]),
    ("pgn == 0", []),
])
def test_a_filter_picks_its_frames(line, expression, frames):
    assert [record["n"] for record in decode(line, "--map", "1=tank.toml", "--filter", expression)] == frames


@pytest.mark.parametrize("expression, frames", [
    ("id == 0x100", [1, 2]),
    ("id == 0x100 && !extended", [1]),
    ("pgn == 65265 && source == 0x21 && priority == 6", [3]),
    ("destination", [2]),
    ("fd || kind == remote", [4, 5]),
])
def test_can_fields(expression, frames):
    log = candump(enumerate(["100#01", "00000100#02", "18FEF121#03", "200##104", "300#R"]))
    assert [record["n"] for record in decode(log, "--filter", expression)] == frames


@pytest.mark.parametrize("expression, rows", [
    ("level", [("level", "87.6"), ("level", "15.0")]),
    ("level < 20", [("level", "15.0")]),
    ("name ~ *de && value == 1", [("mode", "1"), ("mode", "1")]),
    ("register == 100 && n < 7", [("input_100", "5")]),
])
def test_in_values_a_filter_picks_rows(line, expression, rows):
    table = csv.DictReader(io.StringIO(output(line, "values", "--map", "1=tank.toml", "--filter", expression)))
    assert [(row["name"], row["value"]) for row in table] == rows


@pytest.mark.parametrize("expression, column, words", [
    ("unit_id = 3", 9, "write =="),
    ("unit == 3", 1, "did you mean 'unit_id'"),
    ("n > 1 && levle < 3", 10, "did you mean 'level'"),
    ("status == okay", 11, "did you mean 'ok'"),
    ("finding == slow", 12, "late-response"),
    ("response_time > fast", 17, "50ms"),
    ("n == 1 & n == 2", 8, "write &&"),
    ("(n == 1", 1, "never closed"),
    ("bus == 'x", 8, "never closed"),
    ("n in 3", 6, "expected a set"),
    ("n in {1, 2", 11, "expected }"),
    ("kind < request", 6, "no order"),
    ("n ==", 5, "expected a number"),
    ("(" * 5000, 102, "nested more than 100"),
])
def test_a_mistake_is_pointed_at(line, expression, column, words):
    result = run_on(line, "decode", "--map", "1=tank.toml", "--filter", expression)
    assert (result.status, result.out) == (2, "")
    assert f"column {column}:" in result.err and words in result.err
    if column < 60:
        assert result.err.splitlines()[-1].index("^") == 2 + column - 1


def test_a_time_compares_as_it_is_shown(line):
    shown = decode(line)[1]["response_time"]
    assert 2 in [record["n"] for record in decode(line, "--filter", f"response_time == {shown}")]
