"""SAJ's envelope and the saj-h1 map against the SAJ Modbus protocol, edition 2.1."""
import pytest
from network import Connection
from program import analyze, decode, findings, values_of
from wire import Line, mbap, read, reply, rtu, write

MAP = ("--map", "saj-h1")
# The manual's frame table has one AA and one 55; its examples have two of each.
both_envelopes = pytest.mark.parametrize("marks", [1, 2], ids=["single", "double"])


def enveloped(unit, pdu, marks=2):
    return b"\xAA" * marks + rtu(unit, pdu) + b"\x55" * marks


def log_of(frames):
    line = Line(115200)
    for frame in frames:
        line.send(frame)
    return line.log()


def exchange(unit, *pdus, marks=2):
    return log_of(enveloped(unit, pdu, marks) for pdu in pdus)


def polled(address, registers):
    return values_of(decode(exchange(1, read(address, len(registers)), reply(registers)), *MAP)[-1])


def written(*writes):
    return exchange(1, *(pdu for address, register in writes
                         for pdu in (write(address, [register]), write(address, [register])[:5])))


def pick(records, *fields):
    return [tuple(record.get(field) for field in fields) for record in records]


def long(number):
    return [number >> 16, number]


def text(string, length):
    data = string.encode().ljust(length, b"\0")
    return [data[at] << 8 | data[at + 1] for at in range(0, length, 2)]


# The manual's worked examples


@both_envelopes
def test_the_read_example(marks):
    records = decode(exchange(0x0A, "03 0001 0002", "03 04 0FA0 01C2", marks=marks))
    assert pick(records, "proto", "status", "kind", "unit_id", "function", "address", "count", "request") == [
        ("modbus-saj", "ok", "request", 10, 3, 1, 2, None), ("modbus-saj", "ok", "response", 10, 3, 1, 2, 1)]
    assert records[1]["registers"] == [0x0FA0, 0x01C2]


@both_envelopes
def test_the_write_example_whose_data_is_the_start_mark(marks):
    records = decode(exchange(0x0A, "06 0008 AAAA", "06 0008 AAAA", marks=marks))
    assert pick(records, "status", "kind", "address", "registers") == [
        ("ok", "request", 8, [0xAAAA]), ("ok", "response", 8, [0xAAAA])]


@both_envelopes
def test_the_read_and_write_example(marks):
    request, response = decode(exchange(0x11, "17 0004 0006 000F 0003 06 00FF 00FF 00FF",
                                        "17 0C 00FE 0ACD 0001 0003 000D 00FF", marks=marks))
    assert pick([request, response], "status", "kind", "unit_id", "function") == [
        ("ok", "request", 0x11, 0x17), ("ok", "response", 0x11, 0x17)]
    assert pick(request["values"], "address", "raw") == [(0x0F, 0xFF), (0x10, 0xFF), (0x11, 0xFF)]
    assert pick([response], "address", "count", "registers") == [(4, 6, [0xFE, 0x0ACD, 1, 3, 0x0D, 0xFF])]


@both_envelopes
def test_the_exception_example(marks):
    response = decode(exchange(0x0A, "03 0001 0002", "83 02", marks=marks))[1]
    assert pick([response], "status", "request", "exception") == [("ok", 1, 2)]


def test_the_scale_example_reads_3005_as_300_5_volts():
    assert pick([polled(0x4071, [3005])["pv1_voltage"]], "value", "unit") == [(300.5, "V")]


def test_the_schedule_examples_are_23_59_and_wednesday_at_1_percent():
    values = polled(0x3606, [0, 0x173B, 0b0100 << 8 | 1])
    assert values["charge_period1_start_time"]["text"] == "00:00"
    assert values["charge_period1_end_time"]["text"] == "23:59"
    assert values["charge_period1_weekdays"]["flags"] == ["wednesday"]
    assert pick([values["charge_period1_power"]], "value", "unit") == [(1, "%")]


# The envelope


@both_envelopes
@pytest.mark.parametrize("unit", [1, 0xAA, 0x55])
@pytest.mark.parametrize("timed", [True, False], ids=["timed", "bytes-only"])
def test_the_marks_may_be_unit_ids_and_data(marks, unit, timed):
    pdus = [read(0xAAAA, 4), reply([0x5555, 0xAAAA, 0x55AA, 0xAA55]), "06 5555 5555", "06 5555 5555",
            "06 0008 AAAA", "06 0008 AAAA"]
    frames = [enveloped(unit, pdu, marks) for pdu in pdus]
    records = decode(log_of(frames) if timed else b"".join(frames))
    assert pick(records, "proto", "status", "unit_id", "bytes") == [
        ("modbus-saj", "ok", unit, frame.hex()) for frame in frames]
    assert [record["kind"] for record in records] == ["request", "response"] * 3


@both_envelopes
@pytest.mark.parametrize("mark", [0xAA, 0x55])
def test_a_crc_may_end_in_a_mark(marks, mark):
    response = next(reply([number]) for number in range(0x10000) if rtu(1, reply([number]))[-1] == mark)
    frames = [enveloped(1, pdu, marks) for pdu in (read(0x4071, 1), response)] * 2
    assert pick(decode(b"".join(frames)), "status", "bytes") == [("ok", frame.hex()) for frame in frames]


def test_a_crc_that_covers_the_start_marks_is_wrong():
    wrong = rtu(0xAA, b"\xAA\x01" + reply([3005])) + b"\x55\x55"
    frames = [enveloped(1, pdu) for pdu in (read(0x4071, 1), reply([3005]), read(0x4071, 1))]
    assert pick(decode(log_of(frames + [wrong]))[3:], "status", "bytes") == [("bad-checksum", wrong.hex())]


def test_a_firmware_update_is_framed_although_its_body_is_undocumented():
    frames = [enveloped(1, "41 0001 5555 AAAA 0203"), enveloped(1, "41 0001")]
    assert pick(decode(log_of(frames)), "status", "function", "bytes") == [
        ("ok", 0x41, frame.hex()) for frame in frames]


@pytest.mark.parametrize("code, meaning", [
    (0x10, "wrong password"), (0x11, "wrong verification"), (0x12, "invalid parameters"), (0x13, "system locked")])
def test_sajs_own_exceptions_have_their_texts(code, meaning):
    assert decode(exchange(1, "06 3247 0001", bytes([0x86, code])))[1]["exception_text"] == meaning


@pytest.mark.parametrize("unit", [1, 0xAA, 0x55])
def test_the_map_works_on_plain_rtu(unit):
    response = decode(Line().poll(unit, 0x406F, [8760]).log(), *MAP)[1]
    assert (response["proto"], values_of(response)["battery_soc"]["value"]) == ("modbus-rtu", 87.6)


def test_the_map_works_on_tcp():
    connection = Connection().open().ask(mbap(1, 1, read(0x406F, 1))).answer(mbap(1, 1, reply([8760])))
    response = decode(connection.pcap(), *MAP)[1]
    assert (response["proto"], values_of(response)["battery_soc"]["value"]) == ("modbus-tcp", 87.6)


# Values

NUMBERS = [
    (0x321A, [60], "reconnect_time", 60, "s"),
    (0x3224, [3000], "grid_overvoltage_10_minute_limit", 300, "V"),
    (0x3227, [5498], "grid_overfrequency1_limit", 54.98, "Hz"),
    (0x3249, [5000], "max_grid_export_power", 5000, "W"),
    (0x324B, [100], "battery_rated_capacity", 100, "Ah"),
    (0x3254, [1000], "max_discharge_current", 100, "A"),
    (0x3638, [3000], "passive_discharge_power_setpoint", 3000, "W"),
    (0x4010, [415], "heatsink_temperature", 41.5, "°C"),
    (0x4012, [-12], "leakage_current", -0.012, "A"),
    (0x4016, [2000], "insulation_resistance", 2000, "kΩ"),
    (0x4036, [2300], "grid_apparent_power_a", 2300, "VA"),
    (0x4037, [-995], "grid_power_factor_a", -0.995, None),
    (0x4047, [-1050], "inverter_current_a", -10.5, "A"),
    (0x4058, [-30], "backup_dc_voltage_a", -0.03, "V"),
    (0x406A, [-2550], "battery_current", -25.5, "A"),
    (0x406E, [-55], "battery_temperature", -5.5, "°C"),
    (0x4075, [812], "pv2_current", 8.12, "A"),
    (0x40A7, [-1500], "grid_power", -1500, "W"),
    (0x40C5, long(1234567), "pv_energy_total", 12345.67, "kWh"),
    (0x40D1, long(15000), "battery_discharge_energy_month", 150, "kWh"),
    (0x40EF, long(250), "grid_export_energy_today", 2.5, "kWh"),
    (0x40FD, long(70000), "grid_import_energy_total", 700, "kWh"),
    (0x8E46, [1020], "bms4_hardware_version", 1.02, None),
    (0x8F18, [1234], "firmware_version", 1.234, None),
    (0xA001, [200], "battery_capacity", 200, "Ah"),
    (0xA00C, [8760], "battery1_soc", 87.6, "%"),
    (0xA021, [-1234], "battery4_current", -12.34, "A"),
    # The manual gives these two the same name
    (0x4032, [1050], "grid_current_a", 10.5, "A"),
    (0x4056, [1050], "backup_current_a", 10.5, "A"),
    # The manual describes these two as the inverter's powers
    (0x40A0, [900], "load_power", 900, "W"),
    (0x40A5, [4200], "pv_power", 4200, "W"),
]


@pytest.mark.parametrize("address, registers, name, number, unit", NUMBERS, ids=[row[2] for row in NUMBERS])
def test_a_register_has_the_manuals_scale_sign_and_unit(address, registers, name, number, unit):
    assert pick([polled(address, registers)[name]], "value", "unit", "count") == [(number, unit, len(registers))]


def test_every_documented_register_has_a_name():
    ranges = [(0x3208, 0x3209), (0x321A, 0x321A), (0x321D, 0x321E), (0x3224, 0x3234), (0x3247, 0x3256),
              (0x3271, 0x3279), (0x3604, 0x3638), (0x363B, 0x363B), (0x4004, 0x400E), (0x4010, 0x4010),
              (0x4012, 0x4012), (0x4016, 0x4016), (0x4019, 0x4019), (0x4031, 0x4037), (0x4046, 0x404A),
              (0x4055, 0x405A), (0x4067, 0x406F), (0x4071, 0x4076), (0x4095, 0x4098), (0x40A0, 0x40A0),
              (0x40A5, 0x40AC), (0x40BF, 0x40D6), (0x40DF, 0x40FE), (0x8E00, 0x8E4F), (0x8F00, 0x8F1D),
              (0xA000, 0xA009), (0xA00C, 0xA023)]
    pdus = [pdu for first, last in ranges for pdu in (read(first, last - first + 1), reply([1] * (last - first + 1)))]
    named = {value["address"] + offset for record in decode(exchange(1, *pdus), *MAP)
             for value in record.get("values", []) if not value["name"].startswith("holding_")
             for offset in range(value["count"])}
    assert named == {address for first, last in ranges for address in range(first, last + 1)}


def test_serial_numbers_are_text():
    assert polled(0x8F03, text("H1S2602J2119E01121", 20))["serial_number"]["text"] == "H1S2602J2119E01121"
    assert polled(0x8E48, text("B1S5102J2107E004", 16))["battery4_serial_number"]["text"] == "B1S5102J2107E004"


def test_zeroed_strings_and_all_ones_versions_are_not_available():
    values = polled(0x8F03, [0] * 20 + [0xFFFF] * 6).values()
    assert pick(values, "no_data", "value", "text") == [(True, None, None)] * 8


@pytest.mark.parametrize("address, register, name, label", [
    (0x3247, 1, "application_mode", "time-of-use"),
    (0x3276, 1 << 10, "demand_response_enable", "on"),
    (0x362E, 0x061E, "discharge_period7_end_time", "06:30"),
    (0x3632, 0, "buzzer", "on"),
    (0x3634, 3, "baud_rate", "1200"),
    (0x363B, 6, "battery_protocol", "pylon CAN-4"),
])
def test_a_setting_shows_as_text(address, register, name, label):
    assert polled(address, [register])[name]["text"] == label


@pytest.mark.parametrize("address, register, name, labels", [
    (0x3209, 0x8041, "enabled_functions", ["relay detection", "anti-island detection", "PV independent load function"]),
    (0x3605, 0x41, "enabled_discharge_periods", ["period 1", "period 7"]),
    (0x361A, 0x4164, "charge_period7_weekdays", ["monday", "sunday"]),
    (0xA002, 0x8002, "battery1_fault", ["over voltage", "MOSFET detection failure"]),
    (0xA009, 0x0102, "battery4_warning", ["high voltage", "high current charge"]),
])
def test_set_bits_show_as_flags(address, register, name, labels):
    assert polled(address, [register])[name]["flags"] == labels


def test_the_misprinted_address_of_the_function_mask_has_no_name():
    assert "enabled_functions" not in polled(0x3309, [1])


@pytest.mark.parametrize("address, name, first_code, reserved", [
    (0x4007, "master_fault1", 1, []),
    (0x4009, "master_fault2", 33, [45]),
    (0x4005, "display_fault", 65, [*range(69, 81), 84, 90, *range(93, 97)]),
])
def test_error_codes_count_up_from_bit_0(address, name, first_code, reserved):
    labels = polled(address, [0xFFFF, 0xFFFF])[name]["flags"]
    assert len(labels) == 32
    for bit, label in enumerate(labels):
        assert label.endswith(f"bit {bit}" if first_code + bit in reserved else f"(code {first_code + bit})")


def test_fault_words_have_the_high_word_first_and_the_slaves_bits_stay_unnamed():
    values = polled(0x4005, long(1 << 26) + long(1 << 28) + long(1 << 5) + long(1) + long(1 << 31))
    assert [value["flags"] for value in values.values()] == [
        ["meter lost communication warning (code 91)"], ["grid loss warning (code 29)"],
        ["lost BMS connection warning (code 38)"], ["bit 0"], ["bit 31"]]


@pytest.mark.parametrize("mode, name, number, unit", [
    (1, "reactive_power_setpoint", 950, "var"), (2, "power_factor_setpoint", 0.95, None),
    (5, "reactive_setpoint", 0.95, None)])
def test_the_reactive_value_follows_the_reactive_mode(mode, name, number, unit):
    request = decode(written((0x321D, mode), (0x321E, 950)), *MAP)[2]
    assert pick(request["values"], "name", "value", "unit") == [(name, number, unit)]


# Rules


@pytest.mark.parametrize("address, least, most", [
    (0x321A, 5, 600), (0x3225, 2400, 3000), (0x3228, 4500, 6000), (0x3254, 50, 1200), (0x3256, 3277, 4915)])
def test_the_manuals_ranges_are_raw_counts(address, least, most):
    log = written(*((address, register) for register in (least - 1, least, most, most + 1)))
    assert [record.get("findings") for record in decode(log, *MAP)[::2]] == [
        ["out-of-range"], None, None, ["out-of-range"]]


def test_a_measurement_cannot_be_written():
    assert findings(written((0x406F, 5000)), *MAP) == {"write-to-read-only": 1}


# Identification


@both_envelopes
def test_the_envelope_applies_the_map(marks):
    response = decode(exchange(1, read(0x406F, 1), reply([8760]), marks=marks))[1]
    assert (response["device"], values_of(response)["battery_soc"]["value"]) == ("saj-h1", 87.6)


def test_the_device_type_applies_the_map_on_plain_rtu():
    records = decode(Line().poll(1, 0x8F00, [0x0054]).poll(1, 0x406F, [8760]).log())
    assert values_of(records[3])["battery_soc"]["value"] == 87.6


@pytest.mark.parametrize("line", [
    Line().poll(1, 0x8F00, [0x0055]),
    Line().poll(1, 0x8F00, [0x0053]).poll(1, 0x8F00, [0x0054]),
    Line().poll(1, 0x8F00, [0x0054], function=4),
    Line().poll(0xAA, 0xAAAA, [0x5555]).poll(0x55, 0x5555, [0xAAAA]).poll(0xAA, 0xAAAA, [0x5555]),
], ids=["another type", "a changing value", "an input register", "marks as unit ids and data"])
def test_plain_traffic_that_only_resembles_saj_applies_nothing(line):
    assert set(pick(decode(line.log()), "proto", "status", "device")) == {("modbus-rtu", "ok", None)}


def test_its_addresses_alone_only_suggest_the_map():
    device = analyze(Line().poll(1, 0x4069, [512, 0]).poll(1, 0x40BF, [0, 1]).log())["buses"][0]["devices"][0]
    assert "device" not in device
    assert device["suggestion"]["map"] == "saj-h1"
