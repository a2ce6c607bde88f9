"""Findings that come from a device's map, and those of a CAN bus."""
from pathlib import Path

import pytest
from diagnosed import SERIAL, exact, found, usb, words_of
from program import decode
from wire import Line, candump, rtu, write

METER = """format = 1
[timing.serial]
response_ms = 100
request_gap_ms = 300
[holding]
voltage = { at = 0, access = "r" }
limit = { at = 1, scale = 0.1, unit = "A", range = [0, 50] }
"""
CHARGER = """format = 1
[can]
match = "pgn"
controller = 0xB4
watchdog_ms = 800
[message.status]
id = 0x1811B4FA
cycle_ms = 100
signals = { voltage = { byte = 0 } }
[message.energy]
id = 0x1812B4FA
cycle_ms = 1000
signals = { energy_total = { byte = 0 } }
[message.heartbeat]
id = 0x181AFAB4
cycle_ms = 200
signals = { counter = { byte = 0 } }
[message.set_current]
id = 0x1805FAB4
reply = "accepted"
signals = { current = { byte = 0, range = [0, 100] } }
[message.accepted]
id = 0x1806B4FA
signals = { result = { byte = 0 } }
"""
ON_METER = (*SERIAL, "--map", "meter.toml")
ON_CHARGER = ("--map", "charger.toml")
ZEROS = "#0000000000000000"
STATUS, ENERGY, HEARTBEAT, ACCEPTED = (name + ZEROS for name in ("1811B4FA", "1812B4FA", "181AFAB4", "1806B4FA"))


@pytest.fixture(autouse=True)
def maps(own_home):
    Path("meter.toml").write_text(METER)
    Path("charger.toml").write_text(CHARGER)


@pytest.fixture(params=[exact, usb])
def heard(request):
    return request.param


def metered():
    return Line().poll(1, 0, [230, 10]).poll(1, 0, [231, 10]).poll(1, 0, [229, 10])


@pytest.mark.parametrize("delay, expected", [(0.14, [("warning", "slow-response", 1, 1, [8])]), (0.099, [])])
def test_a_reply_past_the_maps_limit_is_slow(heard, delay, expected):
    assert found(heard(metered().poll(1, 0, [230, 10], delay=delay)), *ON_METER) == expected


@pytest.mark.parametrize("pause, expected", [(0.2, [("warning", "poll-too-fast", 1, 1, [7])]), (0.275, [])])
def test_requests_closer_than_the_map_allows_are_too_fast(heard, pause, expected):
    # The exchange before takes 30 ms.
    assert found(heard(metered().poll(1, 0, [230, 10], after=pause)), *ON_METER) == expected


def written(address, value, answer=None):
    request = write(address, [value])
    return metered().send(rtu(1, request), 0.4).send(rtu(1, answer or request[:5]))


def test_a_write_beyond_the_range_is_reported_in_the_points_unit(heard):
    assert found(heard(written(1, 501)), *ON_METER) == [("warning", "out-of-range", 1, 1, [7])]
    assert "limit = 50.1 A" in words_of("out-of-range", heard(written(1, 501)), *ON_METER)


def test_a_write_at_the_end_of_the_range_and_a_read_beyond_it_are_no_fault(heard):
    assert found(heard(written(1, 500).poll(1, 0, [230, 900])), *ON_METER) == []


@pytest.mark.parametrize("answer", [None, "90 02"], ids=["accepted", "refused"])
def test_a_write_to_a_read_only_register_counts_once(heard, answer):
    assert found(heard(written(0, 5, answer)), *ON_METER) == [("warning", "write-to-read-only", 1, 1, [7])]


def every(period, frame, until=3.0, but=(0, 0)):
    times = [round(index * period, 3) for index in range(round(until / period) + 1)]
    return [(time, frame) for time in times if not but[0] < time < but[1]]


def log_of(*streams):
    return candump(sorted((frame for stream in streams for frame in stream), key=lambda frame: frame[0]))


def test_a_gap_in_a_cyclic_message_counts_once_however_long_it_is():
    log = log_of(every(0.1, STATUS, but=(1, 2)))
    assert found(log, *ON_CHARGER) == [("warning", "cycle-late", 0xFA, 1, [11])]
    assert [each["n"] for each in decode(log, *ON_CHARGER) if "findings" in each] == [12]


def test_jitter_below_half_a_period_is_no_late_cycle():
    assert found(log_of([(0, STATUS), (0.149, STATUS), (0.2, STATUS)]), *ON_CHARGER) == []


def test_each_late_message_is_named_with_its_own_period():
    words = words_of("cycle-late", log_of(every(0.1, STATUS, but=(1, 1.3)), every(1, ENERGY, but=(1, 3))), *ON_CHARGER)
    assert "status, due every 100 ms" in words and "energy, due every 1 s" in words


def test_a_silent_controller_trips_the_watchdog_and_is_not_also_late():
    log = log_of(every(0.1, STATUS), every(0.2, HEARTBEAT, but=(1, 2)))
    assert found(log, *ON_CHARGER) == [("error", "watchdog", 0xFA, 1, [17])]
    assert "every 400 ms" in words_of("watchdog", log, *ON_CHARGER)


def test_a_silence_within_the_watchdogs_limit_is_only_a_late_cycle():
    log = log_of(every(0.1, STATUS), every(0.2, HEARTBEAT, but=(1, 1.6)))
    assert found(log, *ON_CHARGER) == [("warning", "cycle-late", 0xFA, 1, [17])]


DROPPED = "DROPCOUNT: dropped 9 CAN frames on 'can0' socket (total drops 9)\n"


def command(current=50):
    return f"1805FAB4#{current:04X}000000000000"


def test_frames_that_the_kernel_dropped_are_not_blamed_on_their_senders():
    log = log_of(every(0.1, STATUS, until=1), [(1.01, command())]) + DROPPED + log_of(every(0.1, STATUS, 5, (-1, 2)))
    assert found(log, *ON_CHARGER) == [("info", "capture-loss", None, 1, [12])]


def test_a_gap_that_ends_in_dropped_frames_is_not_said_to_last_to_the_end():
    log = log_of(every(0.1, STATUS, until=1), [(1.5, "123#00")]) + DROPPED + log_of(every(0.1, STATUS, 3, (-1, 2)))
    assert "until the end" not in words_of("cycle-late", log, *ON_CHARGER)


def commanded(frames, until=3.0):
    return log_of(frames, every(0.2, HEARTBEAT, until))


def test_a_command_without_its_reply_is_no_response():
    log = commanded([(0.1, command()), (0.11, ACCEPTED), (0.5, command())])
    assert found(log, *ON_CHARGER) == [("warning", "no-response", 0xFA, 1, [6])]


def test_a_command_still_open_at_the_end_is_no_fault():
    assert found(commanded([(0.5, command())], until=2), *ON_CHARGER) == []


def test_commands_in_a_burst_are_answered_in_order():
    log = commanded([(0.1, command()), (0.101, command()), (0.11, ACCEPTED), (0.111, ACCEPTED)])
    assert [each["request"] for each in decode(log, *ON_CHARGER) if "request" in each] == [2, 3]
    assert found(log, *ON_CHARGER) == []


def test_a_command_beyond_its_range_is_reported():
    log = commanded([(0.1, command(101)), (0.11, ACCEPTED)])
    assert found(log, *ON_CHARGER) == [("warning", "out-of-range", 0xFA, 1, [2])]


# The classes and data of linux/can/error.h.
@pytest.mark.parametrize("error, expected", [
    ("20000088#0000040000000000", [("warning", "bus-error", None, 1, [2])]),
    ("20000040#0000000000000000", [("error", "bus-off", None, 1, [2])]),
    ("20000004#0001000000000000", [("info", "capture-loss", None, 1, [2])]),
    ("20000002#0000000000000000", []),
    ("20000100#0000000000000000", []),
], ids=["stuff error", "bus-off", "overflow", "lost arbitration", "restarted"])
def test_an_error_frame_is_reported_by_its_class(error, expected):
    assert found(candump([(0, "123#00"), (0.1, error), (0.2, "123#00")])) == expected


def test_missing_acknowledgements_point_at_a_missing_peer():
    assert "No other node" in words_of("bus-error", candump([(0, "20000020" + ZEROS)]))


ANNOUNCE, FIRST, SECOND = "1CECFF00#200E0002FFCAFE00", "1CEBFF00#0101020304050607", "1CEBFF00#0208090A0B0C0D0E"


@pytest.mark.parametrize("rest, expected", [
    ([(2, "123#00")], [("warning", "transport-abort", None, 1, [1])]), ([(0.1, SECOND), (2, "123#00")], []), ([], [])],
    ids=["broken off", "complete", "open at the end"])
def test_a_j1939_transfer_that_stops_is_aborted(rest, expected):
    assert found(candump([(0, ANNOUNCE), (0.05, FIRST), *rest])) == expected
