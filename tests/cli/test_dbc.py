"""DBC files as maps, and maps as DBC files. The peer is canmatrix."""
import contextlib
import io
import math
import random
import struct
from pathlib import Path

import canmatrix.formats
import pytest

from program import decode, findings, run, values_of
from wire import candump

EXTENDED = 0x80000000


def write(text, name="device.dbc", encoding="utf-8"):
    Path(name).write_bytes(text.encode(encoding))
    return name


def signal(name, layout="0|8@1+", scaling="1,0", unit=""):
    return f' SG_ {name} : {layout} ({scaling}) [0|0] "{unit}" Vector__XXX\n'


def message(*signals, number=0x100, name="Status", length=8):
    return f"BO_ {number} {name}: {length} Vector__XXX\n" + "".join(signals)


def log(frames):
    return candump((index / 1000, frame) for index, frame in enumerate(frames))


def decoded(map_name, *frames):
    return [values_of(record) for record in decode(log(frames), "--map", map_name)]


def numbers(text, *frames):
    return [{name: value["value"] for name, value in values.items()} for values in decoded(write(text), *frames)]


def warnings(text):
    result = run("maps", "check", write(text))
    assert result.status == 0, result.err
    return result.err.splitlines()


def load_in_peer(path, **options):
    """canmatrix prints the lines that it cannot read."""
    with contextlib.redirect_stdout(io.StringIO()) as complaints:
        matrix = canmatrix.formats.loadp_flat(path, **options)
    assert complaints.getvalue() == ""
    return matrix


def export(map_name):
    """Writes out.dbc, and returns what the command had to say."""
    result = run("export", "dbc", "--map", map_name, "-o", "out.dbc", "--force")
    assert result.status == 0, result.err
    assert run("maps", "check", "out.dbc").err == ""
    return result.err


def export_signals(signals, more=""):
    """The peer's view of a message of a TOML map, and what the command had to say."""
    said = export(write(f"format = 1\n[message.status]\nid = 0x100\n[message.status.signals]\n{signals}\n{more}",
                        "device.toml"))
    return load_in_peer("out.dbc").frames[0], said


def in_peer(frame, data):
    return {name: float(value.phys_value) for name, value in frame.decode(bytearray.fromhex(data)).items()}


def as_sent(frame, data):
    identifier = frame.arbitration_id
    return f"{identifier.id:0{8 if identifier.extended else 3}X}{'##0' if len(data) > 8 else '#'}{data.hex()}"


def assert_same_values(values, theirs):
    assert values.keys() == theirs.keys()
    for name, expected in theirs.items():
        value = values[name]
        if not math.isfinite(expected.raw_value):
            assert "value" not in value
            continue
        tolerance = 1e-6 if expected.signal.is_float else 1e-12
        assert value["value"] == pytest.approx(float(expected.phys_value), rel=tolerance, abs=1e-9), name
        assert value.get("unit", "") == expected.signal.unit
        assert value.get("text") == expected.signal.values.get(expected.raw_value)
        assert expected.signal.is_float or value["raw"] == expected.raw_value


def assert_agrees_with_peer(map_name, matrix, samples):
    records = decoded(map_name, *(as_sent(frame, data) for frame, data in samples))
    assert len(records) == len(samples) >= len(matrix.frames)
    for (frame, data), values in zip(samples, records):
        assert_same_values(values, frame.decode(data))


def random_layouts(rng):
    messages, types = [], []
    for number in range(1, 61):
        length = rng.choice([1, 3, 8, 8, 8, 12, 64])
        signals = []
        for index in range(6):
            bits = min(rng.choice([1, 32, 64, rng.randint(1, 64), rng.randint(1, 16)]), length * 8)
            first, order = rng.randint(0, length * 8 - bits), rng.randint(0, 1)
            start = first if order else first ^ 7
            scaling = rng.choice(["1,0", "0.1,-40", "-0.25,500", "1E-003,0", "0.00390625,0.5", "3,7"])
            if bits in (32, 64) and rng.random() < 0.4:
                types.append(f"SIG_VALTYPE_ {number} S{index} : {bits // 32};\n")
                scaling = "0.5,0"
            signals.append(signal(f"S{index}", f"{start}|{bits}@{order}{rng.choice('+-')}", scaling, "V"))
        messages.append(message(*signals, number=number, name=f"M{number}", length=length))
    return "".join(messages + types)


def test_random_layouts_decode_as_in_the_peer_before_and_after_an_export():
    rng = random.Random(1)
    matrix = load_in_peer(write(random_layouts(rng)))
    samples = [(frame, rng.randbytes(frame.size)) for frame in matrix.frames for _ in range(5)]
    assert_agrees_with_peer("device.dbc", matrix, samples)
    assert export("device.dbc") == ""
    assert_agrees_with_peer("out.dbc", matrix, samples)
    again = load_in_peer("out.dbc")
    assert_agrees_with_peer("device.dbc", again, [(again.frame_by_name(frame.name), data) for frame, data in samples])


NESTED = message(signal("Page M"), signal("Always", "56|8@1+"), signal("Shared m1", "8|8@1+"),
                 signal("Item m2M", "8|8@1+"), signal("Leaf m7", "16|8@1+")) + """
SG_MUL_VAL_ 256 Shared Page 1-1, 3-5;
SG_MUL_VAL_ 256 Item Page 2-2;
SG_MUL_VAL_ 256 Leaf Item 7-7;
"""


def test_a_multiplexer_selects_its_signals():
    text = message(signal("Low m0", "8|8@1+"), signal("High m1", "8|8@1+"), signal("Page M"))
    assert numbers(text, "100#0005", "100#0105", "100#0205") == [
        {"Page": 0, "Low": 5}, {"Page": 1, "High": 5}, {"Page": 2}]


def test_extended_multiplexing_follows_ranges_and_nesting():
    assert numbers(NESTED, "100#040709", "100#020709", "100#020809", "100#060709") == [
        {"Page": 4, "Shared": 7}, {"Page": 2, "Item": 7, "Leaf": 9}, {"Page": 2, "Item": 8}, {"Page": 6}]


def test_extended_multiplexing_survives_an_export():
    assert export(write(NESTED)) == ""
    matrix = load_in_peer("out.dbc")
    samples = [(matrix.frames[0], bytes([page, item, 9, 0, 0, 0, 0, 1])) for page in range(7) for item in (7, 8)]
    assert_agrees_with_peer("device.dbc", matrix, samples)
    assert_agrees_with_peer("out.dbc", matrix, samples)


def test_labels_come_from_a_list_or_a_named_table():
    text = 'VAL_TABLE_ Switch 1 "on" 0 "off" ;\n' + message(
        signal("Relay"), signal("Level", "8|8@1-"), signal("Gain", "16|32@1-")) + """
VAL_ 256 Relay Switch;
VAL_ 256 Level 255 "unknown" -2 "say \\"low\\"; twice";
VAL_ 256 Gain 2 "double";
SIG_VALTYPE_ 256 Gain : 1;
"""
    first, second = decoded(write(text), "100#01FF" + struct.pack("<f", 2).hex(), "100#00FE")
    assert [value["text"] for value in first.values()] == ["on", "unknown", "double"]
    assert [value["text"] for value in second.values()] == ["off", 'say "low"; twice']


def test_long_names_replace_short_ones_also_for_a_multiplexer():
    text = message(signal("Short M"), signal("Other m1", "8|8@1+")) + """
BA_ "SystemMessageLongSymbol" BO_ 256 "TheWholeMessage";
BA_ "SystemSignalLongSymbol" SG_ 256 Short "TheWholeSignal";
VAL_ 256 Short 1 "one";
"""
    record, = decode(log(["100#0102"]), "--map", write(text))
    assert record["message"] == "TheWholeMessage"
    assert [(value["name"], value.get("text")) for value in record["values"]] == [
        ("TheWholeSignal", "one"), ("Other", None)]


def test_standard_and_extended_ids_are_different_messages():
    text = message(signal("Standard")) + message(signal("Extended"), number=EXTENDED | 0x100)
    assert numbers(text, "100#01", "00000100#02") == [{"Standard": 1}, {"Extended": 2}]


FORMATS = 'BA_DEF_ BO_ "VFrameFormat" ENUM "StandardCAN","ExtendedCAN","reserved","J1939PG";\n'
EEC1 = EXTENDED | 0x0CF004FE


@pytest.mark.parametrize("attributes, by_pgn", [
    ("", False),
    ('BA_ "ProtocolType" "J1939";', True),
    (FORMATS + 'BA_DEF_DEF_ "VFrameFormat" "J1939PG";', True),
    (FORMATS + f'BA_ "VFrameFormat" BO_ {EEC1} 3;', True),
    (FORMATS + f'BA_ "ProtocolType" "J1939";\nBA_ "VFrameFormat" BO_ {EEC1} 1;', False)])
def test_only_a_j1939_message_matches_by_pgn(attributes, by_pgn):
    text = message(signal("Speed"), number=EEC1) + attributes
    assert numbers(text, "0CF004FE#01", "18F00400#02") == [{"Speed": 1}, {"Speed": 2} if by_pgn else {}]


def test_a_j1939_transfer_carries_signals_wider_than_a_number():
    text = message(signal("Vin", "0|72@1+", unit="ASCII"), signal("Code", "8|72@1+"),
                   number=EXTENDED | 0x18FEECFE, length=10) + 'BA_ "ProtocolType" "J1939";'
    data = b"WDB123456*".hex()
    values = decoded(write(text), "1CECFF00#200A0002FFECFE00", f"1CEBFF00#01{data[:14]}",
                     f"1CEBFF00#02{data[14:]}FFFFFFFF")[-1]
    assert (values["Vin"]["text"], values["Code"]["text"]) == ("WDB123456", data[2:])


SEND_TYPES = """BA_DEF_ BO_ "GenMsgSendType" ENUM "Cyclic","Event","CyclicIfActive","NoMsgSendType","FixedPeriodic";
BA_DEF_DEF_ "GenMsgCycleTime" 100;
"""


@pytest.mark.parametrize("attributes, late", [
    ("", False),
    ('BA_ "GenMsgCycleTime" BO_ 256 100;', True),
    ('BA_ "GenMsgCycleTime" BO_ 256 1000;', False),
    (SEND_TYPES, True),
    (SEND_TYPES + 'BA_ "GenMsgCycleTime" BO_ 256 0;', False),
    (SEND_TYPES + 'BA_DEF_DEF_ "GenMsgSendType" "Event";', False),
    *[(SEND_TYPES + f'BA_ "GenMsgSendType" BO_ 256 {kind};', kind in (0, 3, 4)) for kind in range(5)]])
def test_a_gap_is_late_only_for_a_cyclic_message(attributes, late):
    capture = candump((time, "100#00") for time in (0, 0.1, 0.2, 0.8, 0.9))
    assert ("cycle-late" in findings(capture, "--map", write(message(signal("A")) + attributes))) == late


@pytest.mark.parametrize("text", [
    "NS_ :\n\tCM_\n\tBO_TX_BU_\n\tVAL_\nBS_: 500000 : 0,0\nBU_: A\n B\n" + message(signal("A")),
    'BO_ 256 2017_Status : 8 Node // remark\nSG_ A: 0 | 8 @ 1 + ( 1.0 , 0 ) [ 0 | 1E+400 ] ""\n',
    "BO_\t0x100\tStatus:8\n SG_ A : 0|8@1+ (1,0)\n",
    'BO_ 256 Status: 8 X\n SG_ A : 0|8@1+\n  (1,0) [0|0] "" X,\n Y\n',
    message(signal("A")).replace("\n", "\r\n") + "\x1a",
    message(signal("Spare"), number=0xC0000000, name="VECTOR__INDEPENDENT_SIG_MSG", length=0) + message(signal("A"))
    + 'CM_ SG_ 3221225472 Spare "unused";',
    'CM_ "no semicolon"\n' + message(signal("A")),
    'CM_ "old:\nBO_ 256 Old: 8 X\n";\n' + message(signal("A")),
    'CM_ "a 5" screen; and more";\n' + message(signal("A")),
    'CM_ "see C:\\logs\\";\n' + message(signal("A")),
    message(signal("A")) + 'BA_ "Unknown" SG_ 9 B 1;\nEV_ E: 0 [0|1] "" 0 1 X Y;\nVAL_ E 0 "off";'])
def test_a_harmless_departure_from_the_grammar_loads_in_silence(text):
    assert warnings(text) == []
    assert numbers(text, "100#07") == [{"A": 7}]


@pytest.mark.parametrize("mistake, words", [
    (signal("B", "8|0@1+"), "'B' is left out"),
    (signal("B", "8|65@1+"), "whole bytes"),
    (signal("B", "8|8@2+"), "'B' is left out"),
    (signal("B", "8|8@1+", "0,1,0"), "'B' is left out"),
    (signal("B", "64|8@1+"), "beyond the 8 bytes"),
    (signal("B m1", "8|8@1+"), "multiplexer is unknown"),
    (signal("B m1M", "8|8@1+") + "SG_MUL_VAL_ 256 B B 1-1;", "circle"),
    (message(signal("B"), number=0x101).replace("BO_", "BO"), "'BO' starts no DBC statement"),
    (message(signal("B"), number="x"), "a message is left out"),
    (message(signal("B"), name="Again"), "an earlier message has its id"),
    (message(signal("B"), number=0x101, length=2000), "its length"),
    ('CM_ SG_ 256 A "never closed;\nCM_ BO_ 256 "closed";', "no closing quote"),
    ('CM_ SG_ 256 B "text";', "has no signal 'B'"),
    ('VAL_ 257 A 1 "on";', "the id 257"),
    ('VAL_ 256 A 1 "on" 0', "labels"),
    ("SIG_VALTYPE_ 256 A : 1;", "stays an integer")])
def test_a_mistake_gets_one_warning_with_its_line_and_spares_the_rest(mistake, words):
    text = message(signal("A")) + mistake + "\n" + message(signal("C"), number=0x200, name="Next")
    warning, = warnings(text)
    assert "device.dbc:3: " in warning and words in warning
    assert numbers(text, "100#0708000000000000", "101#01", "200#09") == [{"A": 7}, {}, {"C": 9}]


def test_a_long_id_without_its_flag_is_extended():
    text = message(signal("A"), number=0x18FF0001)
    assert "taken as extended" in warnings(text)[0]
    assert numbers(text, "18FF0001#07") == [{"A": 7}]


def test_warnings_are_capped():
    said = warnings(message(signal("A")) + "nonsense\n" * 1000)
    assert len(said) == 21 and "980 more" in said[-1]


@pytest.mark.parametrize("text", ["", 'VERSION ""\nBU_: A\n', "BO_ Status: 8 X\n" + signal("A")])
def test_a_file_without_a_usable_message_is_an_error(text):
    result = run("maps", "check", write(text))
    assert result.status == 1 and "device.dbc: has no usable message" in result.err


def test_a_file_with_too_many_signals_is_an_error():
    signals = [f"SG_ S{index}:0|1@1+(1,0)\n" for index in range(1000)]
    result = run("maps", "check", write("".join(message(*signals, number=number) for number in range(201))))
    assert result.status == 1 and "limit of 200000" in result.err


def test_comments_and_the_bit_rate_of_a_windows_1252_file_are_shown():
    text = message(signal("A", unit="°C")) + """CM_ BO_ 256 "Of the cooler";
CM_ SG_ 256 A "Water,
outlet side";
BA_ "Baudrate" 500000;
"""
    shown = run("maps", "show", write(text, encoding="cp1252")).out
    assert all(part in shown for part in ("°C", "Of the cooler", "Water,", "outlet side", "500 kbit/s"))


def joined_fields(theirs):
    """Takes the byte fields of YSTECH's clock and versions out of `theirs`, and gives the texts that they make."""
    texts = {}
    if "system_time_year" in theirs:
        parts = [theirs.pop(f"system_time_{part}").raw_value for part in "year month day hour minute second".split()]
        texts["system_time"] = "{:04}-{:02}-{:02} {:02}:{:02}:{:02}".format(*parts)
    for name in [name[:-2] for name in theirs if name.endswith("_version_1")]:
        texts[name] = ".".join(str(theirs.pop(f"{name}_{part}").raw_value) for part in (1, 2, 3))
    return texts


def test_the_peer_decodes_every_exported_ystech_message_to_the_same_values():
    export("ystech-pcs")
    matrix = load_in_peer("out.dbc")
    assert len(matrix.frames) == 57
    rng = random.Random(2)
    # Small bytes reach the labels. The parameters come before any work mode, since DBC knows only their fallback.
    samples = [(frame, data) for frame in sorted(matrix.frames, key=lambda frame: "parameters" not in frame.name)
               for _ in range(10) for data in (rng.randbytes(8), bytes(rng.choices(range(4), k=8)))]
    records = decode(log(as_sent(frame, data) for frame, data in samples), "--map", "ystech-pcs")
    assert len(records) == len(samples)
    for (frame, data), record in zip(samples, records):
        values, theirs = values_of(record), dict(frame.decode(data))
        assert record["message"] == frame.name
        for name, text in joined_fields(theirs).items():
            assert values.pop(name)["text"] == text
        assert_same_values(values, theirs)
    assert_agrees_with_peer("out.dbc", matrix, samples)


def test_the_ystech_export_has_nodes_cycle_times_and_j1939_attributes():
    export("ystech-pcs")
    matrix = load_in_peer("out.dbc")
    status, command = matrix.frame_by_name("dc_status"), matrix.frame_by_name("start_stop")
    assert (matrix.attributes["ProtocolType"], matrix.attributes["Baudrate"]) == ("J1939", "250000")
    assert all(frame.is_j1939 for frame in matrix.frames)
    assert (status.cycle_time, status.transmitters, status.receivers) == (200, ["Device"], ["Controller"])
    assert (command.cycle_time, command.transmitters) == (0, ["Controller"])
    assert {ecu.name: int(ecu.attributes["NmStationAddress"]) for ecu in matrix.ecus} == {
        "Controller": 0xB4, "Device": 0xFA}
    other_module = candump((time, "1811B401#1F40271000000000") for time in (0, 0.2, 1))
    assert findings(other_module, "--map", "out.dbc") == {"cycle-late": 1}


def test_a_meaning_set_by_an_earlier_frame_is_exported_raw_and_reported():
    said = export("ystech-pcs")
    frame = load_in_peer("out.dbc").frame_by_name("set_mode_parameters12")
    assert [each.name for each in frame.signals] == ["parameter1", "parameter2"]
    assert "work_mode is 34: dc_power_setpoint (i32 * 0.001 W)" in frame.signals[0].comment
    assert "set_mode_parameters12.parameter1: DBC cannot say that work_mode of an earlier frame" in said


def test_such_meanings_without_a_fallback_share_one_raw_signal():
    frame, said = export_signals("""volts = { byte = 0, scale = 0.1, when = { mode = 1 } }
        amps = { byte = 0, scale = 0.5, when = { mode = 2 } }""",
                                 "[message.set]\nid = 0x101\nsignals.mode = { byte = 0 }")
    assert in_peer(frame, "0102000000000000") == {"volts_raw": 0x0102}
    assert "amps" in frame.signals[0].comment and "earlier frame" in said


def test_alternatives_and_their_fallback_become_multiplexed_signals():
    _, said = export_signals("""page = { byte = 0, type = "u8", enum = { 6 = "heat", 7 = "heat more" } }
        volts = { byte = 1, scale = 0.1, when = { page = [1, { from = 3, to = 4 }] } }
        amps = { byte = 1, type = "i16", when = { page = { from = 4, to = 5 } } }
        degrees = { byte = 1, offset = -40, when = { page = "heat*" } }
        other = { byte = 1 }
        the_item_within_the_second_page_of_all = { byte = 3, type = "u8", when = { page = 2 } }
        leaf = { byte = 4, when = { page = 2, the_item_within_the_second_page_of_all = 1 } }""")
    matrix = load_in_peer("out.dbc")
    samples = [(matrix.frames[0], bytes([page, 0xFF, 2, item, 3, 4, 0, 0]))
               for page in (*range(9), 255) for item in (0, 1)]
    assert said == ""
    assert_agrees_with_peer("device.toml", matrix, samples)
    assert_agrees_with_peer("out.dbc", matrix, samples)


def test_alternatives_of_one_name_are_numbered():
    frame, said = export_signals("""page = { byte = 0, type = "u8" }
        level = [{ byte = 1, when = { page = 1 } }, { byte = 1, scale = 2, when = { page = 2 } }]""")
    assert in_peer(frame, "0100050000000000") == {"page": 1, "level": 5}
    assert in_peer(frame, "0200050000000000") == {"page": 2, "level_2": 10}
    assert "level_2" in said


def test_flags_become_a_signal_for_each_bit():
    frame, _ = export_signals('fault = { byte = 0, order = "DCBA", flags = { 0 = "over-voltage", 9 = "Relay" } }')
    theirs = frame.decode(bytes.fromhex("0402000000000000"))
    assert len(theirs) == 16
    assert [name for name, value in theirs.items() if value.raw_value] == ["fault_bit2", "fault_relay"]
    assert theirs["fault_relay"].named_value == "Relay"


@pytest.mark.parametrize("point, expected, cause", [
    ('order = "BADC"', {"x": 0x3412}, ""),
    ('order = "CDAB"', {"x": 0x1234}, ""),
    ('type = "u32", order = "DCBA", bits = [4, 19]', {"x": 0x6341}, ""),
    ('type = "u32", order = "CDAB", bits = [16, 27]', {"x": 0x678}, ""),
    ('type = "unix"', {"x": 0x12345678}, ""),
    ('type = "clock", layout = "YY _ DD"', {"x_year": 2018, "x_day": 0x56}, ""),
    ('type = "string", length = 2, order = "BADC"', {"x_1": 0x34, "x_2": 0x12}, ""),
    ('type = "u32", order = "CDAB"', {"x_word1": 0x5678, "x_word2": 0x1234}, "word order"),
    ('type = "u32", order = "BADC"', {"x_word1": 0x3412, "x_word2": 0x7856}, "word order"),
    ('type = "bcd16"', {"x_raw": 0x1234}, "BCD")])
def test_each_type_is_exported_whole_or_in_parts_with_a_warning(point, expected, cause):
    frame, said = export_signals(f"x = {{ byte = 0, {point} }}")
    assert in_peer(frame, "1234567800000000") == expected
    assert cause in said and bool(said) == bool(cause)


def test_limits_and_no_data_are_exported():
    frame, _ = export_signals("""a = { byte = 0, type = "i16", scale = 0.1, no_data = 0x8000 }
        b = { byte = 2, range = [5, 50] }""")
    assert [(float(each.min), float(each.max)) for each in frame.signals] == [(-3276.8, 3276.7), (5, 50)]
    assert frame.signals[0].values == {-32768: "no data"}


def test_names_and_texts_stay_text():
    long_names = [f"a_name_that_is_longer_than_dbc_allows_{end}" for end in "ab"]
    export(write(f"""format = 1
        [message."2 odd: name"]
        id = 0x100
        note = "one\\";\\nBO_ 5 Injected: 8 X"
        [message."2 odd: name".signals]
        {long_names[0]} = {{ byte = 0, unit = "kΩ", enum = {{ 1 = 'say "on"; 2', 2 = 'C:\\', 3 = "last" }} }}
        {long_names[1]} = {{ byte = 2, unit = "°C", description = 'a "b" c\\d' }}""", "device.toml"))
    frame, = load_in_peer("out.dbc").frames
    assert (frame.name, frame.comment) == ("2 odd: name", 'one"; BO_ 5 Injected: 8 X')
    assert [(each.name, each.unit) for each in frame.signals] == list(zip(long_names, ["kOhm", "°C"]))
    assert frame.signals[0].values == {1: 'say "on"; 2', 2: "C:\\ ", 3: "last"}
    assert frame.signals[1].comment == 'a "b" c\\d'
    lines = Path("out.dbc").read_text("latin-1").splitlines()
    symbols = [line.split()[1] for line in lines if line.startswith(" SG_ ")]
    assert len(set(symbols)) == 2 and max(map(len, symbols)) <= 32
    values, = decoded("out.dbc", "100#00010002")
    assert (values[long_names[0]]["text"], values[long_names[1]]["unit"]) == ('say "on"; 2', "°C")


def test_text_beyond_latin_1_is_exported_as_utf_8_with_a_warning():
    _, said = export_signals('state = { byte = 0, enum = { 1 = "运行" } }')
    assert "UTF-8" in said
    assert load_in_peer("out.dbc", dbcImportEncoding="utf-8").frames[0].signals[0].values == {1: "运行"}


def test_a_long_message_is_exported_as_can_fd():
    export(write(message(signal("A"), length=64) + message(signal("B"), number=0x101, name="Short")))
    assert [frame.is_fd for frame in load_in_peer("out.dbc").frames] == [True, False]


@pytest.mark.parametrize("arguments, words", [(["--map", "alphaess"], "has no CAN messages"), ([], "give one map")])
def test_an_export_without_a_can_map_is_an_error_and_writes_nothing(arguments, words):
    result = run("export", "dbc", *arguments, "-o", "out.dbc")
    assert result.status == 2 and words in result.err and not Path("out.dbc").exists()


def test_an_export_that_would_have_too_many_signals_is_an_error():
    wide = message(*(signal(f"S{index}", "0|14280@1+") for index in range(113)), length=1785)
    result = run("export", "dbc", "--map", write(wide))
    assert result.status == 2 and "more than 200000 signals" in result.err
