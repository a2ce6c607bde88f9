"""The ystech-pcs map against YSTECH's CAN protocol for its bidirectional PCS."""
import struct

import pytest
from program import analyze, decode, findings, values_of
from wire import candump

MAP = ("--map", "ystech-pcs")
CONTROLLER, PCS, BROADCAST = 0xB4, 0xFA, 0
COMMANDS = [0x01, 0x05, 0x06, 0x07, 0x09, 0x0B, 0x0C, 0x0D, 0x0F, 0x1A, 0x1B, 0x1D, 0x1F, 0x21, 0x22, 0x26, 0x28,
            0x2A, 0x2C, 0x2E, 0x30, 0x32]


def frame(number, data=b"", pcs=PCS):
    """Message `number` (the PF) between the controller and a PCS, in the direction that it has."""
    destination, source = (pcs, CONTROLLER) if number in COMMANDS else (CONTROLLER, pcs)
    return f"18{number:02X}{destination:02X}{source:02X}#{bytes(data).ljust(8, bytes(1)).hex()}"


def pack(layout, *numbers):
    return struct.pack(">" + layout, *numbers)


def log_of(*frames):
    return candump((index * 0.01, text) for index, text in enumerate(frames))


def records_of(*frames):
    return decode(log_of(*frames), *MAP)


def shown(record):
    """Each value as its text, or as its number and unit."""
    return {name: value.get("text", (value.get("value"), value.get("unit")))
            for name, value in values_of(record).items()}


def findings_in_the_end(*frames):
    """A last frame shows that the capture went on for longer than a reply may take."""
    return findings(log_of(*frames) + candump([(3, "123#00")]), *MAP)


# Signals

DC_LIMITS = {"max_dc_voltage": (950, "V"), "min_dc_voltage": (200.5, "V"), "max_charge_current": (120, "A"),
             "max_discharge_current": (150, "A")}
POWER_LIMITS = {"max_charge_power": (100, "kW"), "max_discharge_power": (110.5, "kW"), "max_ac_voltage": (264, "V"),
                "min_ac_voltage": (176, "V")}
FREQUENCY_LIMITS = {"max_discharge_frequency": (50.5, "Hz"), "min_charge_frequency": (49.5, "Hz"),
                    "max_ac_frequency": (55, "Hz"), "min_ac_frequency": (45, "Hz")}


def by_phase(name, unit, *numbers):
    return {name.format(phase): (number, unit) for phase, number in zip("abc", numbers)}


def powers(place, suffix=""):
    return {f"{place}_power{suffix}": (-25.5, "kW"), f"{place}_reactive_power{suffix}": (-1200, "var"),
            f"{place}_apparent_power{suffix}": (25600, "VA")}


# A setting and its read-back have the same layout.
SIGNALS = [
    ([0x05, 0x02], pack("4H", 9500, 2005, 1200, 1500), DC_LIMITS),
    ([0x06, 0x03], pack("4H", 1000, 1105, 2640, 1760), POWER_LIMITS),
    ([0x07, 0x04], pack("2H2B", 505, 495, 55, 45), FREQUENCY_LIMITS),
    ([0x08], [3, 1], {"written_limits": "frequency limits", "set_limits_result": "success"}),
    ([0x09], pack("H5B", 2024, 3, 9, 12, 30, 5), {"system_time": "2024-03-09 12:30:05"}),
    ([0x0A], [0], {"set_time_result": "fail"}),
    ([0x0B, 0x36], [0x29], {"work_mode": "DC CC-CV"}),
    ([0x0F], [1, 0, 1],
     {"run_command": "start", "clear_fault": "do not clear fault", "start_at_power_on": "self start"}),
    ([0x11], pack("2HhH", 7505, 9000, -750, 450),
     {"dc_voltage": (750.5, "V"), "dc_current": (-100, "A"), "dc_power": (-75, "kW"),
      "air_inlet_temperature": (-5, "°C")}),
    ([0x12], pack("HIH", 1005, 750001, 855),
     {"dc_capacity": (100.5, "Ah"), "dc_energy": (75000.1, "Wh"), "air_outlet_temperature": (35.5, "°C")}),
    ([0x13], pack("BxH", 14, 0), {"run_state": "off grid inverter operation", "fault_code": "no fault"}),
    ([0x14], pack("3H", 2301, 2302, 2303), by_phase("grid_voltage_{}", "V", 230.1, 230.2, 230.3)),
    ([0x15], pack("3Hh", 361, 362, 363, -9),
     by_phase("grid_current_{}", "A", 36.1, 36.2, 36.3) | {"grid_power_factor": (-0.9, None)}),
    ([0x16], pack("3hH", -255, -12, 256, 499), powers("grid") | {"grid_frequency": (49.9, "Hz")}),
    ([0x17], pack("3H", 2301, 2302, 2303), by_phase("load_voltage_{}", "V", 230.1, 230.2, 230.3)),
    ([0x18], pack("3H", 361, 362, 363), by_phase("load_current_{}", "A", 36.1, 36.2, 36.3)),
    ([0x19], pack("3h", -255, -12, 256), powers("load")),
    ([0x1A], pack("2HB", 7500, 10255, 2),
     {"controller_dc_voltage": (750, "V"), "controller_dc_current": (25.5, "A"), "controller_run_state": "running"}),
    ([0x1B, 0x1E], pack("Hh", 6800, -10000),
     {"bus_voltage_setpoint": (680, "V"), "reactive_power_setpoint": (-1_000_000, "var")}),
    ([0x1C], [4, 1], {"written_setting": "inverter phase", "set_special_result": "success"}),
    ([0x1F], [1, 0, 0, 1], {f"digital_output{n}": (level, None) for n, level in enumerate([1, 0, 0, 1], 1)}),
    ([0x20], pack("4B2H", 0, 1, 1, 0, 3300, 1),
     {f"digital_input{n}": (level, None) for n, level in enumerate([0, 1, 1, 0], 1)}
     | {"analog_input1_voltage": (3.3, "V"), "analog_input2_voltage": (0.001, "V")}),
    ([0x21], pack("3h", -100, 5, 200), by_phase("ac_power_{}_setpoint", "kW", -10, 0.5, 20)),
    ([0x22], pack("3h", -100, 5, 200), by_phase("ac_reactive_power_{}_setpoint", "var", -10000, 500, 20000)),
    ([0x23], pack("3h", -255, -12, 256), powers("grid", "_a")),
    ([0x24], pack("3h", -255, -12, 256), powers("grid", "_b")),
    ([0x25], pack("3h", -255, -12, 256), powers("grid", "_c")),
    ([0x26, 0x27], [1], {"split_phase_power_control": "enable"}),
    ([0x28, 0x29], [11], {"inverter_phase": "B-phase slave"}),
    ([0x2A, 0x2B], pack("Bh", 1, -999),
     {"reactive_power_mode": "power factor", "power_factor_setpoint": (-0.999, None)}),
    ([0x2C, 0x2D], [1], {"on_off_grid_switching": "automatic switching"}),
    ([0x2E, 0x2F], pack("2BH", 1, 10, 4000),
     {"module_parallel_mode": "host", "parallel_module_count": (10, None), "hall_sensor_ratio": (4000, None)}),
    ([0x30, 0x31], [1, 2, 4], {"channel_parallel_mode": "main channel", "channel_parallel_connection": "multi module",
                               "parallel_channel_count": (4, None)}),
    ([0x32, 0x33], [0], {"bus_parallel_connection": "disable"}),
    ([0x34], [2, 2, 1, 2, 1, 38], {"arm_hardware_version": "2.2.1", "arm_firmware_version": "2.1.38"}),
    ([0x35], [1, 0, 0, 3, 4, 5], {"dsp_hardware_version": "1.0.0", "dsp_firmware_version": "3.4.5"}),
    ([0x39], pack("2I", 750123, 899999),
     {"dc_voltage_precise": (750.123, "V"), "dc_current_precise": (-100.001, "A")}),
]


@pytest.mark.parametrize("numbers, data, expected", SIGNALS, ids=[f"{row[0][0]:02X}" for row in SIGNALS])
def test_a_message_has_the_manuals_signals(numbers, data, expected):
    assert [shown(record) for record in records_of(*(frame(number, data) for number in numbers))] == [
        expected] * len(numbers)


def test_all_57_messages_are_known_and_distinct_at_any_pcs_address():
    records = records_of(*(frame(number, pcs=7) for number in range(0x01, 0x3B)))
    assert len({record["message"] for record in records[:57]}) == 57
    assert {record["unit_id"] for record in records[:57]} == {7}
    assert "message" not in records[57]


@pytest.mark.parametrize("code, label", [
    (3, "battery reverse connection (code 3)"), (280, "radiator temperature high fault (code 280)"),
    (32781, "CAN1 equipment failure (code 0x800D)"), (32789, "network disconnection (code 0x8015)")])
def test_a_fault_code_is_the_devices_alarm(code, label):
    device = analyze(log_of(frame(0x13, pack("BxH", 6, code))), *MAP)["buses"][0]["devices"][0]
    assert [(alarm["text"], alarm["severity"]) for alarm in device["alarms"]] == [(label, "fault")]


# The working mode gives the parameters their meaning

PARAMETERS12, PARAMETERS34 = pack("2i", -12500, 20000), pack("2i", 3000, 2550)
RAW = {"parameter1": (-12500, None), "parameter2": (20000, None), "parameter3": (3000, None),
       "parameter4": (2550, None)}
RAMP = [("ramp_cycle_time", 3, "s")]
PULSE = [("pulse_cycle_time", 30, "s"), ("pulse1_duty_cycle", 25.5, "%")]
APPENDIX_1 = {
    0x02: [("dc_voltage_setpoint", -12.5, "V")],
    0x08: [("dc_voltage_setpoint", -12.5, "V"), ("max_constant_voltage_charge_current", 20, "A"),
           ("max_constant_voltage_discharge_current", 3, "A")],
    0x21: [("dc_current_setpoint", -12.5, "A")],
    0x22: [("dc_power_setpoint", -12.5, "W")],
    0x23: [("dc_resistance_setpoint", -12.5, "Ω")],
    0x24: [("ramp_start_current", -12.5, "A"), ("ramp_end_current", 20, "A"), *RAMP],
    0x25: [("ramp_start_power", -12.5, "W"), ("ramp_end_power", 20, "W"), *RAMP],
    0x26: [("magnification_setpoint", -12.5, None)],
    0x27: [("ramp_start_voltage", -12.5, "V"), ("ramp_end_voltage", 20, "V"), *RAMP],
    0x28: [("pulse1_current", -12.5, "A"), ("pulse2_current", 20, "A"), *PULSE],
    0x29: [("dc_voltage_setpoint", -12.5, "V"), ("cccv_current_setpoint", 20, "A"), ("cccv_end_current", 3, "A")],
    0x2A: [("pulse1_resistance", -12.5, "Ω"), ("pulse2_resistance", 20, "Ω"), *PULSE],
    0x2B: [("pulse1_power", -12.5, "W"), ("pulse2_power", 20, "W"), *PULSE],
    0x2C: [("dc_current_setpoint", -12.5, "A"), ("resistance_test_time1", 20, "s"), ("resistance_test_time2", 3, "s"),
           ("resistance_test_time3", 2.55, "s")],
    0x40: [("ac_power_setpoint", -12.5, "W"), ("ac_reactive_power_setpoint", 20, "var")],
    0x41: [("inverter_voltage_setpoint", -12.5, "V"), ("inverter_frequency_setpoint", 20, "Hz")],
    0x61: [("pulse1_voltage", -12.5, "V"), ("pulse2_voltage", 20, "V"), *PULSE],
    0x91: [],
    0x94: [],
}


def first_parameters(*frames):
    """The name of parameter 1 in each frame that has it."""
    return [record["values"][0]["name"] for record in records_of(*frames) if record["pgn"] in (0x0C00, 0x3700)]


@pytest.mark.parametrize("mode", APPENDIX_1, ids="{:02X}".format)
@pytest.mark.parametrize("numbers", [(0x0B, 0x0C, 0x0D), (0x36, 0x37, 0x38)], ids=["sent", "read back"])
def test_parameters_are_raw_before_a_mode_and_follow_it_afterwards(mode, numbers):
    parameters = [frame(numbers[1], PARAMETERS12), frame(numbers[2], PARAMETERS34)]
    records = records_of(*parameters, frame(numbers[0], [mode]), *parameters)
    used = {name: (number, unit) for name, number, unit in APPENDIX_1[mode]}
    assert shown(records[0]) | shown(records[1]) == RAW
    assert shown(records[3]) | shown(records[4]) == used | dict(list(RAW.items())[len(used):])


def test_the_last_mode_counts_whichever_side_sent_it():
    assert first_parameters(frame(0x0B, [0x21]), frame(0x37), frame(0x36, [0x22]), frame(0x0C),
                            frame(0x0B, [0x77]), frame(0x0C)) == [
        "dc_current_setpoint", "dc_power_setpoint", "parameter1"]


def test_each_pcs_has_its_own_mode():
    assert first_parameters(frame(0x0B, [0x21], 1), frame(0x0B, [0x02], 2),
                            *(frame(0x0C, pcs=pcs) for pcs in (1, 2, 3))) == [
        "dc_current_setpoint", "dc_voltage_setpoint", "parameter1"]


def test_a_broadcast_mode_reaches_every_pcs_even_one_not_yet_seen():
    assert first_parameters(frame(0x0B, [0x21], 1), frame(0x0B, [0x40], BROADCAST),
                            *(frame(0x0C, pcs=pcs) for pcs in (1, 2, BROADCAST))) == ["ac_power_setpoint"] * 3


def test_a_mode_for_one_pcs_overrides_the_broadcast_there_alone():
    assert first_parameters(frame(0x0B, [0x40], BROADCAST), frame(0x0B, [0x21], 1),
                            frame(0x0C, pcs=1), frame(0x0C, pcs=2)) == ["dc_current_setpoint", "ac_power_setpoint"]


# Commands and replies

REPLIES = [
    *((0x01, [kind], [0x01 + kind]) for kind in (1, 2, 3)),
    *((number, [], [0x08]) for number in (0x05, 0x06, 0x07)),
    (0x09, [], [0x0A]),
    *((number, [], [0x0E]) for number in (0x0B, 0x0C, 0x0D, 0x21, 0x22)),
    (0x0F, [], [0x10]),
    *((number, [], [0x1C]) for number in (0x1B, 0x1F, 0x26, 0x28, 0x2A, 0x2C, 0x2E, 0x30, 0x32)),
    *((0x1D, [kind], [number])
      for kind, number in enumerate([0x1E, 0x20, 0x27, 0x29, 0x2B, 0x2D, 0x2F, 0x31, 0x33], 1)),
    (0x1D, [0x0A], [0x34, 0x35]),
    (0x1D, [0x0B], [0x36, 0x37, 0x38]),
]


def test_each_command_is_paired_with_its_replies():
    frames, expected = [], []
    for command, data, replies in REPLIES:
        expected += [None] + [len(frames) + 1] * len(replies)
        frames += [frame(command, data), *map(frame, replies)]
    assert [record.get("request") for record in records_of(*frames)] == expected


def test_an_answered_command_has_a_response_time_and_no_finding():
    frames = frame(0x0F, [1]), frame(0x10, [1])
    assert records_of(*frames)[1]["response_time"] == pytest.approx(0.01)
    assert findings_in_the_end(*frames) == {}


@pytest.mark.parametrize("frames", [
    [frame(0x0F, [1])],
    [frame(0x0F, [1], 1), frame(0x10, [1], 2)],
    [frame(0x01, [1]), frame(0x03)],
    [frame(0x1D, [0x0A]), frame(0x36)],
], ids=["silence", "another PCS", "other limits", "another setting"])
def test_a_command_without_its_own_reply_is_unanswered(frames):
    assert findings_in_the_end(*frames) == {"no-response": 1}


def test_commands_that_share_a_reply_are_answered_in_order():
    records = records_of(frame(0x0B, [0x21]), frame(0x0C), frame(0x0D), *[frame(0x0E, [1])] * 3)
    assert [record["request"] for record in records[3:]] == [1, 2, 3]


def test_every_pcs_may_answer_a_broadcast_and_none_has_to():
    command = frame(0x0F, [1], BROADCAST)
    frames = command, frame(0x10, [1], 1), frame(0x10, [1], 2)
    assert [record["request"] for record in records_of(*frames)[1:]] == [1, 1]
    assert findings_in_the_end(*frames) == findings_in_the_end(command) == {}


# Rules


@pytest.mark.parametrize("number, inside, outside", [
    (0x01, [3], [4]),
    (0x05, pack("H", 10000), pack("H", 10001)),
    (0x07, pack("2H2B", 700, 400, 70, 40), pack("2H2B", 700, 400, 70, 39)),
    (0x1B, pack("H", 6800), pack("H", 6799)),
    (0x1D, [0x0B], [0x0C]),
    (0x2A, pack("Bh", 1, -999), pack("Bh", 1, -1000)),
])
def test_a_command_outside_the_manuals_range_is_reported(number, inside, outside):
    records = records_of(frame(number, inside), frame(number, outside))
    assert [record.get("findings") for record in records] == [None, ["out-of-range"]]


@pytest.mark.parametrize("number", [*range(0x11, 0x1B), 0x23, 0x24, 0x25, 0x39], ids="{:02X}".format)
def test_real_time_frames_come_every_200_ms(number):
    log = candump((time, frame(number)) for time in (0, 0.2, 0.4, 0.8, 1.0))
    assert findings(log, *MAP) == {"cycle-late": 1}


@pytest.mark.parametrize("silence, expected", [(4.8, "cycle-late"), (5.2, "watchdog")])
def test_five_seconds_without_the_controller_trip_the_watchdog(silence, expected):
    status = [(step * 0.2 + 0.01, frame(0x11)) for step in range(round(silence / 0.2) + 2)]
    heartbeats = [(time, frame(0x1A)) for time in (0, 0.2, 0.2 + silence)]
    assert findings(candump(sorted(status + heartbeats)), *MAP) == {expected: 1}


# Identification


@pytest.mark.parametrize("number", range(0x11, 0x17), ids="{:02X}".format)
def test_real_time_data_for_the_controller_applies_the_map(number):
    records = decode(log_of(frame(number, pcs=3), frame(0x0F, [1], 3)))
    assert [(record["device"], record["unit_id"]) for record in records] == [("ystech-pcs", 3)] * 2


@pytest.mark.parametrize("text", [
    "181156F4#0000000000000000", "1811FAB4#0000000000000000", "1811B4FA#00000000", "1911B4FA#0000000000000000",
    "18EFB4FA#0000000000000000", "4FA#0000000000000000",
], ids=["other addresses", "from B4", "short", "data page 1", "another PGN", "standard id"])
def test_a_frame_that_only_resembles_ystech_applies_nothing(text):
    assert [record.get("device") for record in decode(log_of(text, text))] == [None, None]


def test_a_gbt_27930_charger_on_the_same_bus_is_not_taken_for_a_pcs():
    records = decode(log_of(frame(0x11), "1812F456#0000000000000000", "181356F4#00000000000000"))
    assert [record.get("device") for record in records] == ["ystech-pcs", None, None]
