"""The alphaess map against the AlphaESS Modbus protocol, V1.28."""
import pytest
from network import Connection
from program import analyze, decode, findings, values_of
from wire import Line, mbap, read, reply, rtu, write

MAP = ("--map", "alphaess")
UNIT = 0x55
SERIAL_NUMBER_ADDRESSES = [0x0706, 0x0743, 0x1101]


def polled(address, registers):
    return values_of(decode(Line().poll(UNIT, address, registers).log(), *MAP)[-1])


def written(address, registers):
    request = write(address, registers)
    return Line().send(rtu(UNIT, request)).send(rtu(UNIT, request[:5])).log()


def text(string):
    data = string.encode().ljust(16, b"\0")
    return [data[at] << 8 | data[at + 1] for at in range(0, 16, 2)]


def long(number):
    return [number >> 16, number]


def device_of(line):
    return analyze(line.log())["buses"][0]["devices"][0]


# The manual's worked examples


@pytest.mark.parametrize("address, name", [(0x0703, "mec_system_time"), (0x0740, "system_time")])
def test_the_time_example_is_binary_bytes_from_the_year_2000(address, name):
    request = decode(written(address, [0x1109, 0x1109, 0x1109]), *MAP)[0]
    assert values_of(request)[name]["text"] == "2017-09-17 09:17:09"


@pytest.mark.parametrize("address, name", zip(SERIAL_NUMBER_ADDRESSES,
                                              ["mec_serial_number", "serial_number", "factory_serial_number"]))
def test_the_serial_number_example_is_ascii(address, name):
    assert polled(address, [0x414C] + [0x3132] * 7)[name]["text"] == "AL12121212121212"


@pytest.mark.parametrize("address, name", [(0x0728, "mec_dispatch_soc_setpoint"), (0x0886, "dispatch_soc_setpoint")])
def test_a_dispatch_soc_of_95_is_38_percent(address, name):
    value = values_of(decode(written(address, [95]), *MAP)[0])[name]
    assert (value["value"], value["unit"]) == (38, "%")


def test_the_network_address_examples():
    values = polled(0x0809, [0xC0A8, 0x0101, 0xFFFF, 0xFF01, 0xC0A8, 0x0101])
    assert {name: value["text"] for name, value in values.items()} == {
        "ip_address": "192.168.1.1", "subnet_mask": "255.255.255.1", "gateway": "192.168.1.1"}


def test_the_mac_address_example():
    assert polled(0x1109, [0x70B3, 0xD57A, 0x2C11])["mac_address"]["text"] == "70:b3:d5:7a:2c:11"


def test_the_three_functions_and_an_exception_over_tcp():
    connection = Connection().open()
    for request, response in [("03 0102 0001", "03 02 036C"), ("06 0880 0001", "06 0880 0001"),
                              ("10 0887 0002 04 00015180", "10 0887 0002"), ("03 0200 0001", "83 02")]:
        connection.ask(mbap(1, UNIT, request), after=0.2).answer(mbap(1, UNIT, response))
    records = decode(connection.pcap(), *MAP)
    assert values_of(records[1])["battery_soc"]["value"] == 87.6
    assert values_of(records[2])["dispatch_start"]["text"] == "start"
    assert values_of(records[4])["dispatch_time"]["value"] == 86400
    assert records[7]["exception"] == 2


# Values

NUMBERS = [
    (0x0010, long(123456), "grid_export_energy_total", 1234.56, "kWh"),
    (0x0014, [231], "grid_voltage_a", 231, "V"),
    (0x0019, [-52], "grid_current_c", -5.2, "A"),
    (0x001A, [4998], "grid_frequency", 49.98, "Hz"),
    (0x0021, long(-70000), "grid_power", -70000, "W"),
    (0x002F, long(900), "grid_apparent_power_c", 900, "VA"),
    (0x0033, [-98], "grid_power_factor_a", -0.98, None),
    (0x0098, [52], "pv_meter_current_b", 5.2, "A"),
    (0x009B, long(1500), "pv_meter_power_a", 1500, "W"),
    (0x0100, [5123], "battery_voltage", 512.3, "V"),
    (0x0107, [3312], "min_cell_voltage", 3.312, "V"),
    (0x010D, [-55], "min_cell_temperature", -5.5, "°C"),
    (0x0119, [101], "battery_capacity", 10.1, "kWh"),
    (0x0120, long(70001), "battery_charge_energy_total", 7000.1, "kWh"),
    (0x0126, [-2500], "battery_power", -2500, "W"),
    (0x0400, [2301], "inverter_voltage_a", 230.1, "V"),
    (0x040A, long(-1), "inverter_power_c", -1, "W"),
    (0x0433, long(4200), "pv6_power", 4200, "W"),
    (0x0435, [415], "inverter_temperature", 41.5, "°C"),
    (0x0712, [155], "mec_backup_reserve_soc", 15.5, "%"),
    (0x072E, [-800], "echonet_battery_power_setpoint", -800, "W"),
    (0x0801, long(66000), "storage_pv_capacity", 66000, "W"),
    (0x0854, [22], "discharge_period2_end_hour", 22, "h"),
    (0x08D2, long(15), "pv_energy_total", 1.5, "kWh"),
    (0x100C, [200], "grid_overvoltage1_time", 0.2, "s"),
    (0x100E, [600], "grid_overvoltage_10_minute_time", 600, "s"),
    (0x11C3, [-25], "calibration_voltage_offset2", -0.25, "V"),
    (0x11FE, [10012], "calibration_pv_power_coefficient5", 1.0012, None),
    (0x4005, long(-1005), "dc_current_setpoint", -100.5, "A"),
    (0x409F, long(80000), "valley_filling_power", 80000, "W"),
    (0x4102, [-15], "air_conditioner1_indoor_temperature", -1.5, "°C"),
    (0x4204, long(4001), "generator1_voltage_ca", 400.1, "V"),
    (0x4226, [350], "generator1_oil_pressure", 350, "kPa"),
    (0x4525, [40000], "combiner_box1_pv32_power", 40000, "W"),
    (0x4D15, long(-250000), "industrial_grid_power", -250000, "W"),
    (0x4D9F, long(9000), "industrial_pv_meter_apparent_power_a", 9000, "VA"),
    (0x4DAA, [-99], "industrial_pv_meter_power_factor", -0.99, None),
    (0x5202, [4002], "transfer_switch_grid_voltage_ca", 400.2, "V"),
    (0x5226, [-120], "transfer_switch_load_current_a", -120, "A"),
    (0x530B, long(310), "converter_discharge_energy_today", 310, "kWh"),
    (0x5385, [-75], "dc_converter_battery_current", -75, "A"),
    (0x5411, [2000], "bank_insulation_resistance", 2000, "kΩ"),
    # 32000 is no power; less charges
    (0x0723, long(29500), "mec_dispatch_power_setpoint", -2500, "W"),
    (0x0725, long(32000), "mec_dispatch_reactive_power_setpoint", 0, "var"),
    (0x0881, long(35000), "dispatch_power_setpoint", 3000, "W"),
    (0x0883, long(31000), "dispatch_reactive_power_setpoint", -1000, "var"),
    # The household battery counts 0.1 % a bit, the industrial one 0.4 %
    (0x011B, [250], "battery_soh", 25, "%"),
    (0x5412, [200], "bank_soc", 80, "%"),
    (0x5413, [250], "bank_soh", 100, "%"),
    (0x558E, [200], "bmu1_soc", 80, "%"),
    (0x558F, [250], "bmu1_soh", 100, "%"),
    # The industrial battery's temperatures start at -40 °C
    (0x540E, [0], "bank_max_pole_temperature", -40, "°C"),
    (0x541A, [655], "bank_max_cell_temperature", 25.5, "°C"),
    (0x55BB, [350], "bmu1_min_cell_temperature", -5, "°C"),
    (0x55BD, [700], "bmu1_max_cell_temperature", 30, "°C"),
    # Repeated blocks
    (0x4800, [900], "pv_inverter1_pv1_power", 900, "W"),
    (0x484C, [2305], "pv_inverter2_voltage_a", 230.5, "V"),
    (0x4BD3, long(50000), "pv_inverter16_power", 50000, "W"),
    (0x560B, [7680], "bmu2_voltage", 768, "V"),
    (0x750C, [-505], "bmu64_current", -50.5, "A"),
]


@pytest.mark.parametrize("address, registers, name, number, unit", NUMBERS, ids=[row[2] for row in NUMBERS])
def test_a_register_has_the_manuals_scale_sign_and_unit(address, registers, name, number, unit):
    value = polled(address, registers)[name]
    assert (value["value"], value.get("unit"), value["count"]) == (number, unit, len(registers))


def test_pack_and_cell_ids_have_no_scale_or_unit():
    ids = [0x0105, 0x0106, 0x0108, 0x0109, 0x010B, 0x010C, 0x010E, 0x010F, 0x55BC, 0x55BE]
    values = polled(0x0105, [7] * 12) | polled(0x55BB, [7] * 4)
    assert {value["address"]: (value["value"], value.get("unit")) for name, value in values.items()
            if name.endswith("_id")} == {address: (7, None) for address in ids}


def test_every_documented_register_has_a_name():
    ranges = [(0x0000, 0x0001), (0x0010, 0x0036), (0x0080, 0x0081), (0x0090, 0x00B6), (0x0100, 0x0148),
              (0x0400, 0x0440), (0x0640, 0x0653), (0x0700, 0x0730), (0x0740, 0x074E), (0x0800, 0x0810),
              (0x084F, 0x0859), (0x0880, 0x0888), (0x08B0, 0x08D5), (0x1000, 0x101B), (0x1100, 0x110F),
              (0x11B9, 0x11FF), (0x4000, 0x4011), (0x4080, 0x40B4), (0x4100, 0x4111), (0x4200, 0x4237),
              (0x4500, 0x4527), (0x4800, 0x4822), (0x4BC0, 0x4BE2), (0x4D00, 0x4D2A), (0x4D80, 0x4DAA),
              (0x5200, 0x524A), (0x52C0, 0x530C), (0x5380, 0x53AB), (0x5400, 0x542B), (0x5480, 0x54F1),
              (0x5580, 0x55BE), (0x7500, 0x753E)]
    line = Line()
    for first, last in ranges:
        line.poll(UNIT, first, [1] * (last - first + 1))
    named = {value["address"] + offset for record in decode(line.log(), *MAP) for value in record.get("values", [])
             if not value["name"].startswith("holding_") for offset in range(value["count"])}
    assert named == {address for first, last in ranges for address in range(first, last + 1)}


@pytest.mark.parametrize("address, register, name, label", [
    (0x0103, 513, "battery_status", "charge 2, discharge 1"),
    (0x0104, 1, "battery_relay_status", "only discharge relay closed"),
    (0x011A, 27, "battery_type", "Smile-BAT-10.3P"),
    (0x0440, 2, "work_mode", "UPS mode"),
    (0x0810, 2, "baud_rate", "256000"),
    (0x0885, 9, "dispatch_mode", "FCAS mode"),
    (0x1000, 31, "grid_code", "AS4777.2-NZ"),
    (0x4080, 5, "model", "Storion-TB500"),
    (0x541E, 41, "bank_bmu_model", "BMU-HV90086"),
])
def test_a_code_shows_the_manuals_label(address, register, name, label):
    assert polled(address, [register])[name]["text"] == label


@pytest.mark.parametrize("address, registers, name, labels", [
    (0x011E, [0x8400, 0x0004], "battery_fault", ["cell temp differ", "relay fault", "temp sensor fault"]),
    (0x1002, [0, 0b100010], "safety_modes", ["volt-var mode", "reactive power mode"]),
    (0x54C0, [0, 1], "cluster_relay_failure_high", ["bit 0"]),
    (0x54C2, [0x8000, 0], "cluster_relay_failure_low", ["bit 31"]),
    (0x558A, [0b1001], "bmu1_relay_status", ["main relay on", "negative relay on"]),
    (0x559A, [0, 4], "bmu1_wire_harness_failure_low", ["bit 2"]),
])
def test_set_bits_show_as_flags(address, registers, name, labels):
    assert polled(address, registers)[name]["flags"] == labels


def test_the_bank_status_has_three_fields():
    assert {name: value["text"] for name, value in polled(0x540D, [0b1010]).items()} == {
        "bank_charge_permission": "force charge", "bank_discharge_permission": "forbid",
        "bank_soc_calibration_mode": "entry"}


def test_the_reset_log_has_causes_a_type_and_a_number():
    values = polled(0x5421, [20 << 8 | 1 << 6 | 1 << 5])
    assert values["bank_reset_cause"]["flags"] == ["watchdog timer reset"]
    assert values["bank_reset_type"]["text"] == "reset"
    assert values["bank_reset_log"]["value"] == 20


def test_the_enable_bit_among_the_bank_faults_is_no_fault():
    values = polled(0x54F0, [0, 1 << 10 | 1 << 8 | 1 << 4])
    assert values["bank_bmu_fault"]["flags"] == ["EMS communication lost"]
    assert values["bank_communication_loss_detection"]["text"] == "enable"
    assert values["bank_version_warning"]["flags"] == ["ISO version inconsistency"]


def test_a_clusters_cut_state_and_fault_code_share_a_register():
    values = polled(0x55B3, [14 << 3 | 0b10])
    assert values["bmu1_cut_state"]["text"] == "single cut"
    assert values["bmu1_single_cut_fault_code"]["text"] == "relay fail (code 14)"


# System faults depend on the serial number


@pytest.mark.parametrize("serial_address", SERIAL_NUMBER_ADDRESSES)
@pytest.mark.parametrize("prefix, label", [("AL", "BMS lost"), ("AE", "PV meter connected in wrong direction")])
def test_system_faults_show_both_names_until_the_serial_number_is_seen(serial_address, prefix, label):
    line = Line().poll(UNIT, 0x08D4, [0, 1 << 6]).poll(UNIT, 0x0701, [0, 1 << 6])
    line.poll(UNIT, serial_address, text(prefix + "2002321010043"))
    line.poll(UNIT, 0x08D4, [0, 1 << 6]).poll(UNIT, 0x0701, [0, 1 << 6])
    faults = [value["flags"] for record in decode(line.log(), *MAP)
              for name, value in values_of(record).items() if name.endswith("system_fault")]
    assert faults == [["BMS lost / PV meter connected in wrong direction"]] * 2 + [[label]] * 2


def test_each_unit_goes_by_its_own_serial_number():
    line = Line().poll(1, 0x0743, text("AL2002321010043")).poll(2, 0x0743, text("AE3100521010007"))
    records = decode(line.poll(1, 0x08D4, [0, 2]).poll(2, 0x08D4, [0, 2]).log(), *MAP)
    assert [values_of(records[n])["system_fault"]["flags"] for n in (5, 7)] == [
        ["RTC fault"], ["grid meter disconnect"]]


# Rules


@pytest.mark.parametrize("address, register, expected", [
    (0x0102, 500, {"write-to-read-only": 1}),
    (0x012E, 1, {}),
    (0x08B0, 1, {}),
    (0x080F, 247, {}),
    (0x080F, 248, {"out-of-range": 1}),
])
def test_writes_are_checked_against_access_and_range(address, register, expected):
    assert findings(written(address, [register]), *MAP) == expected


@pytest.mark.parametrize("pause, delay, expected", [
    (0.32, 0.28, {}), (0.32, 0.32, {"slow-response": 2}), (0.25, 0.01, {"poll-too-fast": 1})])
def test_a_serial_line_has_300_ms_for_replies_and_between_requests(pause, delay, expected):
    line = Line().poll(UNIT, 0x0102, [876], delay=delay).poll(UNIT, 0x0102, [876], after=pause, delay=delay)
    assert findings(line.log(), *MAP) == expected


@pytest.mark.parametrize("pause, delay, expected", [
    (0.11, 0.09, {}), (0.11, 0.11, {"slow-response": 2}), (0.08, 0.01, {"poll-too-fast": 1})])
def test_tcp_has_100_ms_for_replies_and_between_requests(pause, delay, expected):
    connection = Connection().open()
    for transaction in (1, 2):
        connection.ask(mbap(transaction, UNIT, read(0x0102, 1)), pause)
        connection.answer(mbap(transaction, UNIT, reply([876])), delay)
    assert findings(connection.pcap(), *MAP) == expected


# Identification


@pytest.mark.parametrize("address", SERIAL_NUMBER_ADDRESSES)
@pytest.mark.parametrize("serial_number", ["AL2002321010043", "AE3100521010007"])
def test_the_serial_number_applies_the_map_to_that_unit_alone(address, serial_number):
    line = Line().poll(UNIT, address, text(serial_number)).poll(UNIT, 0x0102, [876]).poll(1, 0x0102, [876])
    records = decode(line.log())
    assert values_of(records[3])["battery_soc"]["value"] == 87.6
    assert "device" not in records[5]


@pytest.mark.parametrize("address, registers", [
    (0x0743, text("ALARM ACTIVE")), (0x0743, text("XL2002321010043")), (0x0743, [0x414C]),
    (0x0744, text("AL2002321010043"))])
def test_text_that_only_resembles_the_serial_number_applies_nothing(address, registers):
    assert "device" not in device_of(Line().poll(UNIT, address, registers))


def test_the_usual_unit_and_addresses_only_suggest_the_map():
    device = device_of(Line().poll(UNIT, 0x0100, [5123, 10, 876]).poll(UNIT, 0x0021, [0, 500]))
    assert "device" not in device
    assert device["suggestion"]["map"] == "alphaess"
