"""The ATESS maps, against the vendor's Modbus protocol V3.23."""
import struct

import pytest
from program import analyze, decode, findings, run, values_of
from wire import Line, ascii_frame, read, reply, rtu, write

HOLDING, INPUT = 3, 4
FAMILIES = ["hps", "hpstl", "pcs", "pbd"]
DEVICE_TYPE = 43
PCS500, PCS630, PCS1000, PCS600, PBD250, PBD1500 = 21037, 21040, 21041, 21042, 23003, 23004

in_both_modes = pytest.mark.parametrize("frame", [rtu, ascii_frame], ids=["rtu", "ascii"])


def log_of(*pdus, frame=rtu):
    line = Line()
    for pdu in pdus:
        line.send(frame(1, pdu))
    return line.log()


def values_in(line, *arguments):
    """Without the registers that the map leaves raw."""
    return {name: value for record in decode(line.log(), *arguments) for name, value in values_of(record).items()
            if not name.startswith(("holding_", "input_"))}


def polled(family, function, blocks, device_type=None):
    line = Line() if device_type is None else Line().poll(1, DEVICE_TYPE, [device_type])
    for address, registers in blocks.items():
        line.poll(1, address, registers, function)
    return values_in(line, "--map", f"atess-{family}")


def shown(value):
    if "flags" in value:
        return value["flags"]
    return value.get("text", (value.get("value"), value.get("unit")))


def meanings(*arguments, **options):
    return {name: shown(value) for name, value in polled(*arguments, **options).items()}


def text(characters, length):
    return list(struct.unpack(f">{length // 2}H", characters.encode().ljust(length, b"\0")))


def fields(record, *names):
    return [field.get("text", field.get("value", field.get("bytes"))) for field in record["fields"]
            if field["name"] in names]


def bits(digits):
    return [int(digit) for digit in digits if digit != " "]


# Section 2.7, whose prose counts from 1: its "register 108" is 0x6B on the wire.
EXAMPLES = {
    "read coils": ("01 0013 0013", "01 03 CD6B05", ("coil", 19, 19), {}, {"bits": bits("10110011 11010110 101")}),
    "read discrete inputs": ("02 00C4 0016", "02 03 ACDB35", ("discrete", 196, 22), {},
                             {"bits": bits("00110101 11011011 101011")}),
    "read holding registers": ("03 006B 0003", "03 06 022B 0000 0064", ("holding", 107, 3), {},
                               {"registers": [555, 0, 100]}),
    "read input register": ("04 0008 0001", "04 02 000A", ("input", 8, 1), {}, {"registers": [10]}),
    "write coil": ("05 00AC FF00", "05 00AC FF00", ("coil", 172, 1), {"bits": [1]}, {"bits": [1]}),
    "write register": ("06 0001 0003", "06 0001 0003", ("holding", 1, 1), {"registers": [3]}, {"registers": [3]}),
    "write coils": ("0F 0013 000A 02 CD01", "0F 0013 000A", ("coil", 19, 10), {"bits": bits("10110011 10")}, {}),
    "write registers": ("10 0001 0002 04 000A 0102", "10 0001 0002", ("holding", 1, 2), {"registers": [10, 258]}, {}),
}


def exchange(frame, request, response):
    asked, answered = decode(log_of(request, response, frame=frame))
    proto = "modbus-rtu" if frame is rtu else "modbus-ascii"
    for record, kind, pdu in (asked, "request", request), (answered, "response", response):
        assert (record["proto"], record["kind"], record["status"]) == (proto, kind, "ok")
        assert record["bytes"] == frame(1, pdu).hex()
    assert answered["request"] == asked["n"]
    return asked, answered


@in_both_modes
@pytest.mark.parametrize("example", EXAMPLES)
def test_the_manuals_reads_and_writes_decode(frame, example):
    request, response, block, *data = EXAMPLES[example]
    for record, expected in zip(exchange(frame, request, response), data):
        assert (record["table"], record["address"], record["count"]) == block
        assert {key: record[key] for key in ("bits", "registers") if key in record} == expected
        assert "findings" not in record


@in_both_modes
def test_the_manuals_file_records_decode(frame):
    asked, answered = exchange(frame, "14 0E 06 0004 0001 0002 06 0003 0009 0002",
                               "14 0C 05 06 0DFE 0020 05 06 33CD 0040")
    assert fields(asked, "file", "record", "record_length") == [4, 1, 2, 3, 9, 2]
    assert fields(answered, "data") == ["0dfe0020", "33cd0040"]
    assert "findings" not in answered


def identification(objects):
    """The head is the same in all three examples, with its count of three objects."""
    listed = b"".join(bytes([number, len(value)]) + value.encode() for number, value in objects.items())
    return bytes.fromhex("2B 0E 01 01 00 00 03") + listed


BASIC_OBJECTS = {0: "Company identification", 1: "product code XX", 2: "V2.11"}
OBJECT_NAMES = "vendor_name", "product_code", "revision"


@in_both_modes
def test_the_manuals_device_identification_decodes(frame):
    asked, answered = exchange(frame, "2B 0E 01 00", identification(BASIC_OBJECTS))
    assert fields(asked, "read_code", "object_id") == [1, 0]
    assert fields(answered, *OBJECT_NAMES) == list(BASIC_OBJECTS.values())
    assert "findings" not in answered


@in_both_modes
def test_the_identification_with_its_misprinted_length_is_off_spec(frame):
    as_printed = identification(BASIC_OBJECTS).replace(b"\x0fproduct", b"\x0dproduct")
    _, answered = exchange(frame, "2B 0E 01 00", as_printed)
    assert answered["findings"] == ["off-spec"]


@in_both_modes
@pytest.mark.parametrize("objects", [{0: "Company identification", 1: "Product code " + "X" * 15}, {2: "V2.11"}])
def test_each_part_of_the_identification_in_two_transactions_shows_its_objects(frame, objects):
    _, answered = exchange(frame, bytes([0x2B, 0x0E, 1, min(objects)]), identification(objects))
    assert fields(answered, *OBJECT_NAMES) == list(objects.values())


@in_both_modes
def test_each_function_has_its_exception_reply(frame):
    requests = [example[0] for example in EXAMPLES.values()] + ["14 07 06 0004 0001 0002", "2B 0E 01 00"]
    replies = ["8101", "8202", "8303", "8404", "8501", "8606", "8F02", "9003", "9408", "AB01"]
    pdus = [pdu for pair in zip(requests, replies) for pdu in pair]
    answers = decode(log_of(*pdus, frame=frame), "--map", "atess-hps")[1::2]
    assert [answer["request"] for answer in answers] == list(range(1, 20, 2))
    assert [answer["exception"] for answer in answers] == [1, 2, 3, 4, 1, 6, 2, 3, 8, 1]
    assert (answers[5]["exception_text"], answers[8]["exception_text"]) == ("slave busy", "storage parity error")


@pytest.mark.parametrize("frame, baud, settings, character_bits", [(rtu, 9600, "8N2", 11), (rtu, 2400, "8N2", 11),
                                                                   (ascii_frame, 9600, "7N2", 10),
                                                                   (ascii_frame, 2400, "7N2", 10)])
def test_each_line_setting_gives_values_and_no_finding(frame, baud, settings, character_bits):
    line = Line(baud)
    line.character = character_bits / baud
    for _ in range(3):
        line.send(frame(1, read(47, 1, INPUT)), 0.5).send(frame(1, reply([87], INPUT)), 0.03)
    arguments = "--map", "atess-hps", "--serial", f"{baud},{settings}"
    assert shown(values_in(line, *arguments)["battery_soc"]) == (87, "%")
    assert findings(line.log(), *arguments) == {}


def test_table_addresses_are_wire_addresses_in_two_separate_spaces():
    assert meanings("hps", HOLDING, {0: [1, 5]}) == {"run_command": "on", "island_protection_level": (5, None)}
    assert meanings("hps", INPUT, {0: [1, 5]}) == {"pv1_voltage": (0.1, "V"), "battery_voltage": (0.5, "V")}


def test_a_range_below_zero_makes_a_register_signed():
    assert meanings("hps", INPUT, {2: [-1234], 7: [40000], 36: [-55]}) == {
        "battery_current": (-123.4, "A"), "bypass_current_a": (4000, "A"), "ambient_temperature": (-5.5, "°C")}


def test_a_charging_pcs_has_a_negative_output_power():
    assert meanings("pcs", INPUT, {79: [-2500]}) == {"output_power": (-250, "kW")}


def test_high_and_low_rows_are_one_value():
    assert meanings("hps", INPUT, {64: [0x3B9A, 0xC9FF]}) == {"pv_energy_total": (99999999.9, "kWh")}
    assert "pv_energy_total" not in polled("hps", INPUT, {63: [10, 0x3B9A]})


def test_one_byte_rows_share_a_register_high_byte_first():
    assert meanings("pcs", INPUT, {171: [0x23FB, 0x0C03], 176: [0x0409]}) == {
        "max_cell_temperature": (35, "°C"), "min_cell_temperature": (-5, "°C"),
        "min_cell_voltage_cell_id": (12, None), "min_cell_voltage_pack_id": (3, None),
        "bms_battery_state": "charging", "bms_status": ["system preparation", "level I alarm"]}


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_has_the_common_settings(family):
    blocks = {20: [1000], 22: [5], 26: [3], 50: [8500], 81: [5120], 120: [0x1709, 0x0C00],
              130: [0x1803, 0x090C, 0x1E05], 153: [280, 1005], 156: [3450], 163: [5], 180: text("AB12345678", 12),
              780: [45]}
    assert meanings(family, HOLDING, blocks) == {
        "min_insulation_resistance": (100, "kΩ"), "grid_code": "AS4777", "work_mode": "peak shaving",
        "max_pv_voltage": (850, "V"), "battery_voltage_calibration": (512, "V"), "delivery_date": "2023-09-12",
        "system_time": "2024-03-09 12:30:05", "battery_capacity": (280, "Ah"), "max_charge_current": (100.5, "A"),
        "float_charge_cell_voltage": (3.45, "V"), "float_current_limit_cell_voltage": (0.05, "V"),
        "serial_number": "AB12345678", "normal5_power_setpoint": (45, "kW")}


@pytest.mark.parametrize("family", FAMILIES)
def test_every_family_has_the_common_measurements(family):
    blocks = {17: [-305], 72: [1, 0], 159: [-12], 174: [3312], 177: [1 << 12], 179: [1 << 12],
              270: text("HW_1.0", 20), 280: text("SW_2.11", 40), 359: [60, 61], 419: [62], 500: [63]}
    assert meanings(family, INPUT, blocks) == {
        "battery_power": (-30.5, "kW"), "battery_charge_energy_total": (6553.6, "kWh"),
        "inverter_reactive_power": (-1200, "var"), "max_cell_voltage": (3.312, "V"),
        "bms_warning1": ["low insulation resistance"], "bms_fault": ["battery short circuit"],
        "hardware_version": "HW_1.0", "firmware_version": "SW_2.11",
        "daily_history60_charge_energy": (60, "kWh"), "daily_history1_discharge_energy": (61, "kWh"),
        "daily_history60_discharge_energy": (62, "kWh"), "monthly_history31_charge_energy": (63, "kWh")}


@pytest.mark.parametrize("family, function, blocks, expected", [
    ("hps", HOLDING, {21: [2], 53: [5150], 191: [125], 264: [30], 270: [10], 387: [1500], 501: [5020]},
     {"model": "HPS100", "max_grid_frequency": (51.5, "Hz"), "buck_current_loop_ki": (0.0125, None),
      "reactive_power_setpoint": (30000, "var"), "regulation_response_time": (10, "s"),
      "low_voltage_ride_through_point4_time": (3, "s"), "frequency_derating_start_frequency": (50.2, "Hz")}),
    ("hps", INPUT, {21: [4998], 180: [5], 192: [15], 224: [0, 1234], 249: [-75]},
     {"grid_frequency": (49.98, "Hz"), "run_state": "off-grid", "operation_mode": "smart meter mode",
      "generator_energy_total": (123.4, "kWh"), "meter_power": (-7.5, "kW")}),
    ("hpstl", HOLDING, {21: [7], 303: [80], 329: [3400, 90]},
     {"model": "HPS40KTL", "rated_power": (8, "kW"), "stage5_cell_voltage": (3.4, "V"),
      "stage1_target_soc": (90, "%")}),
    ("hpstl", INPUT, {44: [976], 105: [3605], 193: [2], 205: [13]},
     {"efficiency": (97.6, "%"), "pv2_voltage": (360.5, "V"), "run_state": "grid connected",
      "operation_mode": "constant power discharge"}),
    ("pcs", HOLDING, {21: [14], 30: [1], 126: [6], 299: [50]},
     {"model": "PCS1000", "charge_direction": "charge", "bypass_type_setpoint": "Bypass500",
      "off_grid_transfer3_voltage_loop_ki": (0.005, None)}),
    ("pcs", INPUT, {137: [-4500], 190: [1 << 8], 192: [13], 241: [2, 0]},
     {"output_current_c": (-450, "A"), "run_state_flags": ["parallel operation switch to on-grid"],
      "operation_mode": "PCS dispatching", "grid_tied_inverter_energy_total": (13107.2, "kWh")}),
    ("pbd", HOLDING, {21: [1], 68: [9000], 142: [305], 219: [85]},
     {"model": "PBD250", "max_output_voltage": (900, "V"), "pv5_current_calibration": (30.5, "A"),
      "feedforward_coefficient": (0.85, None)}),
    ("pbd", INPUT, {121: [0, 999], 125: [7001], 134: [455], 206: [2], 215: [1]},
     {"output_energy_total": (99.9, "kWh"), "pv5_voltage": (700.1, "V"), "pv5_power": (45.5, "kW"),
      "run_state": "run", "operation_mode": "EMS mode"}),
])
def test_each_family_has_its_own_registers(family, function, blocks, expected):
    assert meanings(family, function, blocks) == expected


# The last row that each of some merged cells of the model column covers.
MODEL_COLUMN = {
    4: "hps hpstl pcs", 19: "pcs", 26: "hps hpstl pcs pbd", 35: "hps", 73: "pbd", 76: "hpstl", 95: "hps hpstl pcs pbd",
    109: "hps pcs", 143: "pbd", 147: "pcs", 201: "hps hpstl pcs", 275: "hps", 308: "hpstl", 765: "hps hpstl pcs",
    829: "hps hpstl pcs pbd", 1025: "hps pcs",
}


@pytest.mark.parametrize("family", FAMILIES)
def test_a_model_cell_holds_until_the_next(family):
    named = polled(family, HOLDING, {address: [1] for address in MODEL_COLUMN})
    assert [value["address"] for value in named.values()] == [
        address for address, families in MODEL_COLUMN.items() if family in families.split()]


@pytest.mark.parametrize("family, amperes", [("hps", 250), ("hpstl", 25), ("pcs", 250), ("pbd", 250)])
def test_the_charge_current_has_a_finer_step_on_hpstl(family, amperes):
    assert meanings(family, HOLDING, {64: [250]}) == {"charge_current_setpoint": (amperes, "A")}


def test_defined_rows_win_over_reserved_ranges():
    assert meanings("pcs", HOLDING, {350: [1, 120, 1], 388: text("BP12345678", 12) + [1]}) == {
        "pll_velocity_limit_ratio": (120, None), "bypass_serial_number": "BP12345678"}


def test_schedules_are_pairs_of_times_and_of_dates():
    blocks = {800: [0x081E, 0x0B2D], 829: [0x173B], 830: [0x0A01], 845: [0x091E], 886: [0x1600], 1025: [0x0605]}
    assert meanings("hps", HOLDING, blocks) == {
        "peak1_start": "08:30", "peak1_end": "11:45", "normal5_end": "23:59", "off_season1_start": "10-01",
        "peak_season4_end": "09-30", "off_season_saturday_valley1_start": "22:00",
        "peak_season_sunday_normal5_end": "06:05"}


def test_rows_missing_from_the_table_come_from_its_remarks_and_history():
    assert meanings("hps", INPUT, {531: [310, 1], 630: text("HW_1.0", 20) + text("SW_2.11", 40)}) == {
        "monthly_history31_discharge_energy": (310, "kWh"), "hardware_version_copy": "HW_1.0",
        "firmware_version_copy": "SW_2.11"}


@pytest.mark.parametrize("family, fault, last, name", [
    ("hps", "AC no utility fault (0x20)", 722, "fault_log_grid_frequency"),
    ("pbd", "bus overvolt fault INT (0x20)", 712, "fault_log_output_module_temperature")])
def test_the_fault_log_has_the_newer_layout(family, fault, last, name):
    blocks = {660: [7, 0x20, -15, 4000, 0x1709, 0x0C08, 0x1E2D], last: [50], 1002: [0x1709]}
    log = meanings(family, INPUT, blocks, device_type=PBD250 if family == "pbd" else 22001)
    del log["device_type"]
    assert log == {"fault_log_sequence": (7, None), "fault_log_code": fault, "fault_log_current": (-15, None),
                   "fault_log_voltage": (4000, None), "fault_log_time": "2023-09-12 08:30:45", name: (50, None)}


def flags_at(family, address, word, device_type=None):
    values = polled(family, INPUT, {address: [word]}, device_type)
    values.pop("device_type", None)
    (value,) = values.values()
    return value["flags"]


def test_bit_n_of_the_big_endian_register_is_dn_and_the_doubt_is_noted():
    assert flags_at("hps", 181, 0x0001) == ["PV inverse failure (0x00)"]
    assert flags_at("hps", 181, 0x0100) == ["RISO failure (0x08)"]
    assert "low byte first" in run("maps", "show", "atess-hps", "fault1").out


@pytest.mark.parametrize("family, first, second, label", [
    ("hps", 182, 421, "CANb communication fault (0x11)"), ("pcs", 182, 421, "bypass communication fault (0x11)"),
    ("hpstl", 195, 430, "BL OCP fault"), ("pbd", 208, 439, "out overcurr fault (0x11)")])
def test_alarm_word_2_differs_by_family_and_stands_at_two_addresses(family, first, second, label):
    device_type = PBD250 if family == "pbd" else None
    assert flags_at(family, first, 2, device_type) == flags_at(family, second, 2, device_type) == [label]


@pytest.mark.parametrize("device_type, word8, word9", [
    (PCS500, "PBD250 fault (0x78)", "DC contactor fault (0x82)"),
    (PCS630, "PBD250 fault (0x78)", "DC contactor fault (0x82)"),
    (PCS600, "bus volt unbalance fault (0x78)", "BL OCP fault (0x82)"),
    (PCS1000, "bus volt unbalance fault (0x78)", "BL OCP fault (0x82)"),
    (None, "PBD250 fault (0x78) / bus volt unbalance fault (0x78)", "DC contactor fault (0x82) / BL OCP fault (0x82)"),
])
def test_alarm_words_8_and_9_follow_the_pcs_model(device_type, word8, word9):
    words = meanings("pcs", INPUT, {188: [1 << 8], 427: [1 << 8, 1 << 2], 661: [0x82]}, device_type)
    assert words["fault8"] == words["fault8_copy"] == [word8]
    assert words["fault9"] == [word9]
    assert words["fault_log_code"] == word9


@pytest.mark.parametrize("device_type, word1, word6", [
    (PBD250, "IGBT failure (0x01)", "PV4 overvolt fault INT (0x52)"),
    (PBD1500, "bat2 reversed failure (0x01)", "RISO1 fault (0x52)"),
    (None, "IGBT failure (0x01) / bat2 reversed failure (0x01)", "PV4 overvolt fault INT (0x52) / RISO1 fault (0x52)"),
])
def test_the_pbd1500_has_alarm_words_of_its_own(device_type, word1, word6):
    words = meanings("pbd", INPUT, {207: [1 << 1], 212: [1 << 2]}, device_type)
    assert (words["fault1"], words["fault6"]) == ([word1], [word6])


def test_the_code_column_of_fig_6_3_4_decides_the_bits():
    assert flags_at("pbd", 209, 0b111, PBD250) == [
        "bus overvolt fault INT (0x20)", "PV1 overcurr fault INT (0x21)", "PV2 overcurr fault INT (0x22)"]


def test_two_models_on_a_line_keep_their_own_alarm_words():
    line = Line().poll(1, DEVICE_TYPE, [PCS500]).poll(2, DEVICE_TYPE, [PCS1000])
    line.poll(1, 428, [4], INPUT).poll(2, 428, [4], INPUT)
    assert [values_of(record)["fault9"]["flags"] for record in decode(line.log())[5::2]] == [
        ["DC contactor fault (0x82)"], ["BL OCP fault (0x82)"]]


def test_faults_and_warnings_are_the_devices_alarms_and_its_state_is_not():
    line = Line().poll(1, 180, [3, 0, 0, 1, 0, 0, 0, 1 << 4, 0, 0, 1 << 3], INPUT)
    (device,) = analyze(line.log(), "--map", "atess-hps")["buses"][0]["devices"]
    assert [(alarm["text"], alarm["severity"]) for alarm in device["alarms"]] == [
        ("AC no utility fault (0x20)", "fault"), ("temp derating warning (0x64)", "warning")]


@pytest.mark.parametrize("address, value, expected", [
    (66, 100, {}), (66, 101, {"out-of-range": 1}), (51, 1600, {}), (51, 1599, {"out-of-range": 1}),
    (388, 0x4142, {"write-to-read-only": 1})])
def test_writes_are_held_to_the_manuals_limits(address, value, expected):
    request = write(address, [value])
    assert findings(log_of(request, request[:5]), "--map", "atess-hps") == expected


@in_both_modes
def test_the_device_type_identifies_the_family_and_the_model(frame):
    models = [(22001, "hps", "HPS30"), (22006, "hps", "HPS250"), (22007, "hpstl", "HPS7500TL"),
              (22017, "hpstl", "HPS40KTL"), (21016, "pcs", "PCS50 (old model)"), (PCS600, "pcs", "PCS600"),
              (23001, "pbd", "PBD350 (old model)"), (PBD1500, "pbd", "PBD1500")]
    line = Line()
    for unit, (device_type, _, _) in enumerate(models, 1):
        line.send(frame(unit, read(42, 3))).send(frame(unit, reply([0, device_type, 0])))
    assert [(record["device"], values_of(record)["device_type"]["text"]) for record in decode(line.log())[1::2]] == [
        (f"atess-{family}", model) for _, family, model in models]


def test_look_alike_traffic_is_given_no_map():
    line = Line().poll(1, DEVICE_TYPE, [22001], INPUT).poll(2, DEVICE_TYPE - 1, [22001, 0])
    for unit, device_type in enumerate([21015, 21043, 22000, 22022, 23000, 23005], 3):
        line.poll(unit, DEVICE_TYPE, [device_type])
    line.poll(9, 0, [6500, 5120, 100], INPUT)
    line.send(rtu(10, write(DEVICE_TYPE, [22001]))).send(rtu(10, "10 002B 0001"))
    assert [record for record in decode(line.log()) if "device" in record] == []


@pytest.mark.parametrize("readings", [[22998, 23001, 23001], [23001, 23002, 23001]])
def test_a_mains_voltage_that_passes_through_a_device_type_is_no_identity(readings):
    line = Line()
    for centivolts in readings:
        line.poll(1, DEVICE_TYPE, [centivolts])
    assert [record for record in decode(line.log())[3:] if "device" in record] == []
