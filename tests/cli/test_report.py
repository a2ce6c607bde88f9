"""The figures of `analyze`, against those that the traffic was made with, and the shape of its text."""
import math
import random
import statistics
from pathlib import Path

from diagnosed import SERIAL, healthy, only_bus, usb
from network import Connection, pcap
from program import decode, output, run, values_of
from pytest import approx
from wire import START, Line, candump, mbap, read, reply, rtu

CHARACTER = 10 / 9600
MICROSECONDS = 5e-6


def timed_line(delays):
    line = Line()
    for delay in delays:
        line.poll(1, 0, [1], after=0.03, delay=delay)
    return line


def random_delays():
    chance = random.Random(4)
    return [0.005 + chance.expovariate(50) for _ in range(400)]


def nearest_ranks(values):
    ranked = sorted(values)
    return {"min": ranked[0], "max": ranked[-1],
            **{f"p{share}": ranked[math.ceil(share * len(ranked) / 100) - 1] for share in (50, 95, 99)}}


def test_response_time_quantiles_are_within_a_per_cent_of_the_exact_ones():
    times = only_bus(timed_line(random_delays()).log(), *SERIAL)["devices"][0]["response_time"]
    assert times.pop("resolution") < MICROSECONDS
    assert times == approx(nearest_ranks(random_delays()), rel=0.01)


def test_behind_a_usb_adapter_the_quantiles_are_within_the_stated_resolution():
    times = only_bus(usb(timed_line(random_delays())), *SERIAL)["devices"][0]["response_time"]
    assert times.pop("resolution") == 0.016
    assert times == approx(nearest_ranks(random_delays()), abs=0.016)


def test_load_is_the_share_of_the_time_that_characters_take():
    line = timed_line([0.01] * 20)
    assert only_bus(line.log(), *SERIAL)["load"] == approx(20 * 15 * CHARACTER / (line.now - 0.03), abs=1e-3)


def cycles(starts, lost=()):
    line = Line()
    for index, start in enumerate(starts):
        line.send(rtu(1, read(0, 1)), start - line.now)
        if index in lost:
            line.send(rtu(1, read(0, 1)), 0.25)
        line.send(rtu(1, reply([1]))).poll(2, 16, [7, 8], after=0.007)
    return line


def test_the_poll_cycle_its_jitter_and_the_turnaround_are_measured():
    starts = [1, 2.01, 3, 3.98, 5, 6.02]
    intervals = [later - earlier for earlier, later in zip(starts, starts[1:])]
    bus = only_bus(cycles(starts).log(), *SERIAL)
    assert bus["poll_cycle"] == approx({"period": statistics.mean(intervals), "jitter": statistics.stdev(intervals),
                                        "longest_interval": max(intervals)}, abs=MICROSECONDS)
    assert bus["turnaround"]["p50"] == approx(0.007, abs=MICROSECONDS)
    assert "timeout" not in bus


def test_retries_show_the_time_out_and_do_not_shorten_the_poll_cycle():
    bus = only_bus(cycles(range(1, 11), lost=(3, 6)).log(), *SERIAL)
    assert (bus["timeout"], bus["retries"]) == (approx(0.25, abs=MICROSECONDS), 2)
    assert bus["poll_cycle"]["period"] == approx(1, abs=0.001)
    assert bus["devices"][0]["polls"][0]["period"] == approx(1, abs=0.001)


def test_a_given_time_out_replaces_the_measured_one():
    assert only_bus(cycles(range(1, 5), lost=(2,)).log(), *SERIAL, "--timeout", "0.24")["timeout"] == 0.24


def test_a_file_without_times_has_counts_but_no_durations():
    bus = only_bus(b"".join(data for _, data in healthy().reads))
    assert [(each["requests"], each["responses"], "response_time" in each) for each in bus["devices"]] == [
        (3, 3, False)] * 2
    assert bus["t35"] == "not measurable" and not {"load", "poll_cycle", "turnaround"} & set(bus)


def eventful():
    line = healthy(cycles=8).send(rtu(2, read(99, 1))).send(rtu(2, "83 02"))
    for unit, count in ((1, 2), (2, 3)):
        line.send(rtu(unit, read(16 * (unit - 1), count))).send(rtu(unit, reply([1] * count))[:-1] + b"\x55")
    return healthy(line.send(rtu(1, read(8, 1))).poll(2, 16, [7, 8, 9], after=0.2), 1)


def test_each_device_has_its_own_counts():
    keys = ("unit_id", "requests", "responses", "unanswered", "exceptions", "damaged")
    assert [[device[key] for key in keys] for device in only_bus(eventful().log(), *SERIAL)["devices"]] == [
        [1, 11, 9, 1, 0, 1], [2, 12, 11, 0, 1, 1]]


def test_the_poll_table_has_each_block_with_the_registers_that_change():
    keys = ("table", "address", "count", "requests", "responses", "exceptions", "changing")
    assert [[poll[key] for key in keys] for device in only_bus(eventful().log(), *SERIAL)["devices"]
            for poll in device["polls"]] == [
        ["holding", 0, 2, 10, 9, 0, [0]], ["holding", 8, 1, 1, 0, 0, []],
        ["holding", 16, 3, 11, 10, 0, []], ["holding", 99, 1, 1, 0, 1, []]]


INVERTER = """format = 1
[holding]
fault1 = { at = 0, flags = { 0 = "overvoltage", 3 = "fan" }, alarm = "fault" }
warning_code = { at = 1, enum = { 5 = "derating" }, alarm = "warning" }
"""


def test_a_devices_own_alarms_are_listed_with_when_they_rose_and_fell():
    Path("inverter.toml").write_text(INVERTER)
    line = Line()
    for registers in ([8, 0], [9, 0], [1, 5], [0, 5], [1, 0]):
        line.poll(1, 0, registers)
    (device,) = only_bus(line.log(), *SERIAL, "--map", "inverter.toml")["devices"]
    assert device["polls"][0]["names"] == ["fault1", "warning_code"]
    assert [(alarm["text"], alarm["severity"], alarm["from_start"], alarm["active"],
             [(episode["rose_frame"], episode.get("fell_frame")) for episode in alarm["episodes"]])
            for alarm in device["alarms"]] == [
        ("fan", "fault", True, False, [(2, 6)]),
        ("overvoltage", "fault", False, True, [(4, 8), (10, None)]),
        ("derating", "warning", False, False, [(6, 10)])]
    assert device["alarms"][0]["episodes"][0]["rose"] == approx(START + 0.412 + 8 * CHARACTER, abs=MICROSECONDS)


def test_each_can_id_has_its_period_and_the_bus_its_load():
    times = [0, 0.1, 0.21, 0.3, 0.4]
    frames = [(time, "100#0011223344556677") for time in times] + [(0.05, "00000100#00"), (0.25, "00000100#00")]
    bus = only_bus(candump(sorted(frames)), "--bitrate", "10000")
    assert [(each["id"], each["extended"], each["frames"], each["period"]) for each in bus["ids"]] == [
        (0x100, False, 5, 0.1), (0x100, True, 2, 0.2)]
    assert bus["ids"][0]["jitter"] == approx(statistics.stdev([0.1, 0.11, 0.09, 0.1]), abs=MICROSECONDS)
    # ISO 11898-1: 47 bits around the data of a base frame and 67 of an extended one, with the intermission.
    assert bus["load"] == approx((5 * (47 + 64) + 2 * (67 + 8)) / 10000 / 0.4, abs=1e-4)


def test_a_drafted_map_loads_and_names_the_registers_that_were_seen():
    log = healthy().log()
    draft = output(log, "maps", "draft", *SERIAL, "--unit", "1")
    assert "changes, 0 to 2" in draft and "always 500" in draft
    Path("draft.toml").write_text(draft)
    assert run("maps", "check", "draft.toml").status == 0
    values = values_of(decode(log, *SERIAL, "--map", "1=draft.toml")[9])
    assert {name: value["value"] for name, value in values.items()} == {"holding_0": 2, "holding_1": 500}


def test_the_text_puts_the_worst_first_and_gives_like_advice_once():
    line = eventful().send(rtu(9, read(0, 1))).poll(1, 0, [1, 500], after=0.2)
    text = output(line.log(), "analyze", *SERIAL)
    assert text.startswith("1 error and 4 warnings in 48 frames.\n\nerror ")
    assert text.count("bad-checksum") == 2 and text.count("120 Ω termination") == 1


def test_the_text_for_a_simple_bus_fits_a_screen():
    lines = output(usb(eventful()), "analyze", *SERIAL).splitlines()
    assert len(lines) <= 32 and max(map(len, lines)) <= 116


def test_long_poll_tables_are_cut_short_unless_verbose():
    packets = []
    for server in range(1, 7):
        connection = Connection(server=(f"192.0.2.{server}", 502), now=server).open()
        for address in range(8):
            connection.ask(mbap(address, 1, read(address, 1))).answer(mbap(address, 1, reply([1])))
        packets += connection.packets
    short = output(pcap(packets), "analyze")
    assert "--verbose" in short and len(short.splitlines()) <= 40
    assert output(pcap(packets), "analyze", "--verbose").count("read holding") == 48
