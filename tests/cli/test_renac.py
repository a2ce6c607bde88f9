"""The Renac map and Renac's own frames, against the JXNT MODBUS Interface Definition."""
import re
import struct

import pytest
from program import analyze, decode, findings, run, values_of
from wire import Line, read, reply, rtu, words, write

MAP = "--map", "renac"
QUERY = bytes.fromhex("AA 55 01 00 00 FE EE 00 00 02 EC")
SERIAL_NUMBER = "8700831190221001"
DESCRIPTION = "1=NAC8Kw;2=00.01;3=00.01;4=00.01;5=1;6=1"

# Start-up time and rate, then the active power limit.
WRITE_SEGMENTS = "42 02  9C40 0002 04 003C 0014  9E99 0001 02 0032"
WRITE_SEGMENTS_REPLY = "42 02  9C40 0002  9E99 0001"
# Operating mode, then output power. The reply counts bytes where the request counts registers.
READ_SEGMENTS = "65 02  2904 0001  2911 0002"
READ_SEGMENTS_REPLY = "65 02  2904 02 0002  2911 04 0001 1170"


def line_of(*frames):
    line = Line()
    for frame in frames:
        line.send(frame)
    return line


def log_of(*pdus):
    return line_of(*(rtu(1, pdu) for pdu in pdus)).log()


def shown(value):
    if value.get("no_data"):
        return "no data"
    if "flags" in value:
        return value["flags"]
    return value.get("text", (value.get("value"), value.get("unit")))


def meanings_of(*records):
    """Without the registers that the map leaves raw."""
    return {name: shown(value) for record in records for name, value in values_of(record).items()
            if not name.startswith(("holding_", "input_"))}


def meanings(blocks):
    line = Line()
    for address, registers in blocks.items():
        line.poll(1, address, registers)
    return meanings_of(*decode(line.log(), *MAP))


def text(characters, length):
    return list(struct.unpack(f">{length // 2}H", characters.encode().ljust(length, b"\0")))


def fields(record):
    return {field["name"]: field.get("text", field.get("value")) for field in record["fields"]}


def module_reply(protocol_type):
    body = bytes.fromhex("AA55 00FE 0100 EE 80 22") + SERIAL_NUMBER.encode() + bytes(16) + bytes([protocol_type, 1])
    return body + struct.pack(">H", sum(body))


def identification(read_code, objects):
    listed = b"".join(bytes([number, len(value)]) + value.encode() for number, value in objects.items())
    return bytes([0x2B, 0x0E, read_code, read_code, 0, 0, len(objects)]) + listed


def maps_applied(log):
    return {record["device"] for record in decode(log) if "device" in record}


def test_numbers_are_big_endian_and_text_runs_left_to_right():
    blocks = {10000: [0x32], 10004: text("NAC30kW", 32) + text("Renac Power", 32) + text(SERIAL_NUMBER, 32),
              10053: text("00.01", 6) + text("00.02", 6) + text("00.03", 6)}
    assert meanings(blocks) == {
        "device_type": "three-phase inverter", "model": "NAC30kW", "manufacturer": "Renac Power",
        "serial_number": SERIAL_NUMBER, "firmware_version": "00.01", "slave_firmware_version": "00.02",
        "display_firmware_version": "00.03"}
    assert meanings_of(*decode(log_of(read(10052, 1), "03 02 12 34"), *MAP)) == {"protocol_version": (0x1234, None)}


def test_gain_divides_and_the_high_word_comes_first():
    assert meanings({10500: [2, 2, 1, 0, 0, 0, 0, 255, 81, 1, 0, 0, 9000, 1, 0x1170, -1, -500, 1500]}) == {
        "run_state": "normal", "grid_code": "Australia AS4777", "mppt_mode": "independent",
        "pv_energy_today": (25.5, "kWh"), "run_time_today": (8.1, "h"), "pv_energy_total": (6553.6, "kWh"),
        "run_time_total": (9000, "h"), "inverter_power": (70000, "W"), "inverter_reactive_power": (-500, "var"),
        "insulation_resistance": (1500, "kΩ")}


def test_phase_t_stands_before_phase_s():
    assert meanings({10518: [2301, 101, 5001, 2303, 103, 5003, 2302, 102, 5002]}) == {
        "grid_voltage_a": (230.1, "V"), "inverter_current_a": (10.1, "A"), "grid_frequency": (50.01, "Hz"),
        "grid_voltage_b": (230.2, "V"), "inverter_current_b": (10.2, "A"), "grid_frequency_b": (50.02, "Hz"),
        "grid_voltage_c": (230.3, "V"), "inverter_current_c": (10.3, "A"), "grid_frequency_c": (50.03, "Hz")}


def test_there_are_four_pv_inputs():
    assert meanings({10800: [4, 6005], 10813: [5804, 95, 0, 5514, 1]}) == {
        "pv_input_count": (4, None), "pv1_voltage": (600.5, "V"), "pv4_voltage": (580.4, "V"),
        "pv4_current": (9.5, "A"), "pv4_power": (5514, "W")}


def test_a_temperature_of_minus_100_degrees_is_no_reading_and_frost_is_one():
    assert meanings({12000: [455, -100, -1000, -32768]}) == {
        "heatsink_temperature": (45.5, "°C"), "ambient_temperature": (-10, "°C"),
        "inverter_module1_temperature": "no data", "inverter_module2_temperature": "no data"}


def test_combiner_branches_are_in_volts_and_the_fourteenth_is_at_13034():
    assert meanings({13000: [1, 0], 13006: [312, 20, 6001], 13034: [6014, -25], 13047: [987]}) == {
        "combiner_power": (65536, "W"), "combiner_temperature": (31.2, "°C"), "combiner_branch_count": (20, None),
        "combiner_branch1_voltage": (600.1, "V"), "combiner_branch14_voltage": (601.4, "V"),
        "combiner_branch14_current": (-0.25, "A"), "combiner_branch20_current": (9.87, "A")}


def test_bit_31_of_each_fault_table_is_its_lowest_id():
    assert meanings({10700: [0x8000, 0] * 8}) == {
        "fault1": ["no utility (ID1)"], "fault2": ["R phase grid voltage over rating (ID33)"],
        "fault3": ["PV1 input voltage too high (ID65)"], "fault4": ["PLL fault (ID97)"],
        "fault5": ["R phase DC injection over limit (ID129)"], "fault6": ["slave CPU chip fault (ID161)"],
        "fault7": ["no bus voltage unrecoverable (ID193)"], "fault8": ["fan alarm (ID225)"]}
    assert meanings({10704: [0, 1]}) == {"fault3": ["DC bus voltage high (ID96)"]}


def test_the_fault_history_has_a_time_and_an_id_and_raises_no_alarm():
    record = [2, *text("20180808080808", 14), 77]
    assert meanings({14009: record}) == {
        "history2_number": (2, None), "history2_time": "20180808080808",
        "history2_fault_code": "PV isolation fault (ID77)"}
    log = Line().poll(1, 14009, record).poll(1, 10700, [0x0800, 0]).log()
    (device,) = analyze(log, *MAP)["buses"][0]["devices"]
    assert [alarm["text"] for alarm in device["alarms"]] == ["relay failure unrecoverable (ID5)"]


def test_addresses_are_decimal_wire_addresses_and_not_modicon_numbers():
    assert meanings_of(*decode(log_of("06 7530 0001", "06 7530 0001", "03 9C41 0001", reply([10])), *MAP)) == {
        "factory_reset": "execute", "startup_ramp_rate": (10, "%/min")}
    log = Line().poll(1, 0, [1, 1]).poll(1, 30000, [1], 4).log()
    assert meanings_of(*decode(log, *MAP)) == {}


def test_a_protection_time_of_100_is_one_second():
    times = {40202: "overvoltage1", 40204: "overvoltage2", 40206: "undervoltage1", 40208: "undervoltage2",
             40402: "overfrequency1", 40404: "overfrequency2", 40406: "underfrequency1", 40408: "underfrequency2"}
    assert meanings({address: [100] for address in times}) == {f"grid_{name}_time": (1, "s") for name in times.values()}


def test_a_rate_of_20_reaches_full_power_in_five_minutes():
    assert meanings({40001: [10], 40003: [20]}) == {
        "startup_ramp_rate": (10, "%/min"), "reconnect_ramp_rate": (100 / 5, "%/min")}


def test_reactive_power_counts_in_ten_thousandths():
    assert meanings({40800: [2, -95, -5000], 40819: [1]}) == {
        "reactive_power_mode": "reactive power mode 2", "power_factor_setpoint": (-0.95, None),
        "reactive_power_setpoint": (-50, "%"), "max_reactive_curve_reactive_power": (0.01, "%")}


def test_each_block_of_protection_settings_decodes():
    blocks = {40004: [2530], 40200: [0b0101, 2640], 40400: [0b1000], 40405: [4750], 40500: [0b10, 500, 200],
              40602: [2], 40701: [5020], 40810: [100], 41008: [90, 625, 20], 42001: [2500], 42103: [600]}
    assert meanings(blocks) == {
        "grid_overvoltage_recovery_limit": (253, "V"),
        "grid_voltage_protection_enable": ["over voltage protection 1", "under voltage protection 1"],
        "grid_overvoltage1_limit": (264, "V"), "grid_frequency_protection_enable": ["under frequency protection 2"],
        "grid_underfrequency1_limit": (47.5, "Hz"), "dc_injection_protection_enable": ["DCI protection 2"],
        "dc_injection1_limit": (0.5, "A"), "dc_injection1_time": (0.2, "s"), "remote_on_off": "power off",
        "frequency_derating_start_frequency": (50.2, "Hz"), "power_factor_curve_point4_power": (100, "%"),
        "low_voltage_ride_through_point4_voltage": (90, "%"), "low_voltage_ride_through_point4_time": (0.625, "s"),
        "low_voltage_ride_through_k_factor": (2, None), "overvoltage_derating_start_voltage": (250, "V"),
        "min_insulation_resistance": (600, "kΩ")}


def test_the_common_settings_decode():
    assert meanings({50000: [3], 50049: [0, 1234], 50058: text("201808080808", 14) + [10, 2, 0x0132]}) == {
        "modbus_address": (3, None), "preset_pv_energy_total": (123.4, "kWh"), "system_time": "201808080808",
        "grid_code_setting": "China CN-NBT", "mppt_mode_setting": "parallel", "factory_mode": "factory mode",
        "factory_mode_current": (50, "%")}


def test_the_command_to_enter_the_normal_state_is_packed_in_bytes():
    data = bytes([1, 12, 1]) + b"20180808080808" + bytes(3)
    request = write(50070, struct.unpack(">10H", data))
    assert meanings_of(*decode(log_of(request, request[:5]), *MAP)) == {
        "initial_language": (1, None), "initial_grid_code": "Poland", "initial_mppt_mode": "independent",
        "initial_time": "20180808080808"}


@pytest.mark.parametrize("address, value, expected", [
    (40201, 3200, {}), (40201, 3201, {"out-of-range": 1}), (40401, 6500, {}), (40401, 4999, {"out-of-range": 1}),
    (30005, 2, {}), (30005, 3, {"out-of-range": 1}), (10500, 2, {"write-to-read-only": 1})])
def test_writes_are_held_to_the_manuals_limits(address, value, expected):
    request = b"\x06" + words([address, value])
    assert findings(log_of(request, request), *MAP) == expected


def test_the_master_waits_five_seconds():
    assert re.search(r"time-out 5(\.0+)? s", run("maps", "show", "renac").out)
    log = Line().poll(1, 10500, [2], delay=4.9).poll(1, 10500, [2]).log()
    assert findings(log, *MAP) == {}


def test_function_42_writes_several_segments():
    asked, answered = decode(log_of(WRITE_SEGMENTS, WRITE_SEGMENTS_REPLY), *MAP)
    assert meanings_of(asked) == {
        "startup_time": (60, "s"), "startup_ramp_rate": (20, "%/min"), "max_inverter_power": (50, "%")}
    assert (answered["function"], answered["request"]) == (0x42, asked["n"])
    assert [(block["address"], block["count"]) for block in answered["blocks"]] == [(40000, 2), (40601, 1)]


def test_a_later_segment_is_held_to_its_range_too():
    assert findings(log_of(WRITE_SEGMENTS.replace("0032", "0065"), WRITE_SEGMENTS_REPLY), *MAP) == {"out-of-range": 1}


def test_function_65_reads_several_segments_and_its_reply_counts_bytes():
    asked, answered = decode(log_of(READ_SEGMENTS, READ_SEGMENTS_REPLY), *MAP)
    assert (answered["function"], answered["request"]) == (0x65, asked["n"])
    assert meanings_of(answered) == {"run_state": "normal", "inverter_power": (70000, "W")}


@pytest.mark.parametrize("request_, code", [(WRITE_SEGMENTS, "90"), (WRITE_SEGMENTS, "C2"), (READ_SEGMENTS, "E5")])
def test_each_form_of_exception_answers_its_segment_request(request_, code):
    log = log_of(request_, code + "04")
    asked, answered = decode(log, *MAP)
    assert (answered["request"], answered["exception"]) == (asked["n"], 4)
    assert answered["exception_text"] == "data save failed"
    assert findings(log, *MAP) == {"exception": 1}


def test_exception_4_keeps_its_standard_meaning_without_the_map():
    assert decode(log_of(read(10500, 1), "83 04"))[1]["exception_text"] == "server device failure"


def test_the_module_query_and_its_reply_decode():
    assert len(module_reply(2)) == 45
    asked, answered = decode(line_of(QUERY, module_reply(2)).log())
    assert fields(asked) == {"source": 0x0100, "destination": 0x00FE, "control": 0xEE, "function": 0}
    assert answered["request"] == asked["n"]
    assert fields(answered) == {"source": 0x00FE, "destination": 0x0100, "control": 0xEE, "function": 0x80,
                                "serial_number": SERIAL_NUMBER, "protocol_type": 2, "protocol_version": 1}


@pytest.mark.parametrize("timed", [True, False], ids=["timed", "bytes alone"])
def test_the_vendors_frames_are_found_among_modbus_frames_without_a_map(timed):
    modbus = [rtu(1, pdu) for pdu in (read(10500, 1), reply([2]), READ_SEGMENTS, READ_SEGMENTS_REPLY, WRITE_SEGMENTS,
                                      WRITE_SEGMENTS_REPLY)]
    frames = [*modbus, QUERY, module_reply(2), *modbus]
    capture = line_of(*frames).log() if timed else b"".join(frames)
    records = decode(capture)
    assert [record["bytes"] for record in records] == [frame.hex() for frame in frames]
    assert [record["proto"] for record in records] == ["modbus-rtu"] * 6 + ["renac"] * 2 + ["modbus-rtu"] * 6
    assert [record["kind"] for record in records] == ["request", "response"] * 7
    assert findings(capture) == {}


def test_a_module_query_with_its_sum_low_byte_first_is_not_sound():
    line = Line().poll(1, 10500, [2]).send(QUERY[:-2] + QUERY[:-3:-1]).poll(1, 10500, [2])
    assert [record["status"] == "ok" for record in decode(line.log())] == [True, True, False, True, True]


def test_a_module_query_inside_register_data_stays_data():
    registers = list(struct.unpack(">6H", QUERY + b"\0"))
    _, answered = decode(Line().poll(1, 10004, registers).log())
    assert (answered["proto"], answered["registers"]) == ("modbus-rtu", registers)


def test_the_device_list_shows_each_description():
    second = DESCRIPTION.replace("NAC8Kw", "NAC30Kw")
    asked, answered = decode(log_of("2B 0E 03 87", identification(3, {0x87: "\2", 0x88: DESCRIPTION, 0x8A: second})))
    assert (fields(asked)["read_code"], fields(asked)["object_id"]) == (3, 0x87)
    assert [field["value"] for field in answered["fields"] if field["name"] == "object_id"] == [0x87, 0x88, 0x8A]
    assert {DESCRIPTION, second} <= {field.get("text") for field in answered["fields"]}
    assert answered["request"] == asked["n"] and "findings" not in answered


def basic_identification(vendor, product):
    return [rtu(1, "2B 0E 01 00"), rtu(1, identification(1, {0: vendor, 1: product, 2: "00.01"}))]


def device_list(description):
    return [rtu(1, "2B 0E 03 87"), rtu(1, identification(3, {0x87: "\1", 0x88: description}))]


def text_registers(address, characters):
    return [rtu(1, read(address, 16)), rtu(1, reply(text(characters, 32)))]


EVIDENCE = {
    "module reply": [QUERY, module_reply(2)],
    "vendor name": basic_identification("Renac Power", "NAC8kW"),
    "device list": device_list(DESCRIPTION),
    "model register": text_registers(10004, "NAC8Kw"),
}
LOOK_ALIKES = {
    "unanswered query": [QUERY],
    "NAC1-3KW-SS": [QUERY, module_reply(1)],
    "ESC3-6KW-DS": [QUERY, module_reply(3)],
    "another vendor": basic_identification("Acme", "Renac Power"),
    "another device list": device_list("1=SUN2000;2=V100R001"),
    "another model": text_registers(10004, "NACELLE"),
    "the model elsewhere": text_registers(10005, "NAC8Kw"),
    "function 65": [rtu(1, READ_SEGMENTS), rtu(1, READ_SEGMENTS_REPLY)],
}


@pytest.mark.parametrize("evidence", EVIDENCE)
def test_decisive_evidence_applies_the_map(evidence):
    last = decode(line_of(*EVIDENCE[evidence]).poll(1, 10500, [2]).log())[-1]
    assert (last["device"], meanings_of(last)) == ("renac", {"run_state": "normal"})


@pytest.mark.parametrize("traffic", LOOK_ALIKES)
def test_look_alike_traffic_is_given_no_map(traffic):
    assert maps_applied(line_of(*LOOK_ALIKES[traffic]).poll(1, 10500, [2]).log()) == set()


def test_the_usual_addresses_only_suggest_the_map():
    log = Line().poll(1, 10500, [2, 0, 1]).poll(1, 10800, [2, 6000, 50]).log()
    assert maps_applied(log) == set()
    assert analyze(log)["buses"][0]["devices"][0]["suggestion"]["map"] == "renac"
