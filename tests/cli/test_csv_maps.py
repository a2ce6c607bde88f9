"""Register lists saved from a spreadsheet, as docs/csv-maps.md describes them."""
import csv
import io
import re
import struct
from pathlib import Path

import pytest

from program import ROOT, SAMPLES, decode, findings, run, run_on, values_of
from wire import Line, read, rtu, write

METER = (SAMPLES / "meter.csv").read_text(encoding="utf-8")
METER_LOG = (Line().poll(1, 0, [2301, 2302, 2303, 101, 102, 103, -1, -500, -987, 5001, 1, 2, 0, 4, 0x41AC, 0, 9, 1])
             .poll(1, 256, [0x4142, 0x4344, 0x3132, 0x3334, 5, 1, 100]).log())


def saved(content):
    path = Path("list.csv")
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def values(content, registers, address=0, function=3):
    record = decode(Line().poll(1, address, registers, function).log(), "--map", saved(content))[1]
    return {name: value for name, value in values_of(record).items() if not re.fullmatch(r"(holding|input)_\d+", name)}


def numbers(content, registers, address=0, function=3):
    return {name: value["value"] for name, value in values(content, registers, address, function).items()}


def places(content):
    """Each point's table, wire address and name, and the warnings."""
    result = run("maps", "show", saved(content))
    assert result.status == 0, result.err
    found, table = set(), None
    for line in result.out.splitlines():
        if line in ("coil", "discrete", "input", "holding"):
            table = line
        elif point := re.match(r"  0x\w{4} +(\d+) +(?:low +)?(\w+)", line):
            found.add((table, int(point[1]), point[2]))
    return found, result.err


def in_both(*points):
    return {(table, address, name) for table in ("holding", "input") for address, name in points}


def resaved(change=lambda cell: cell, rows=lambda table: table, **dialect):
    out = io.StringIO()
    table = rows(list(csv.reader(io.StringIO(METER))))
    csv.writer(out, **dialect).writerows([change(cell) for cell in row] for row in table)
    return out.getvalue()


def meter_values(content):
    records = decode(METER_LOG, "--map", saved(content))
    return {name: (value.get("text", value.get("value")), value.get("unit"))
            for record in records for name, value in values_of(record).items() if name != "holding_16"}


METER_VALUES = {
    "voltage_l1": (230.1, "V"), "voltage_l2": (230.2, "V"), "voltage_l3": (230.3, "V"),
    "current_l1": (1.01, "A"), "current_l2": (1.02, "A"), "current_l3": (1.03, "A"),
    "active_power": (-500, "W"), "power_factor": (-0.987, None), "Frequency": (50.01, "Hz"),
    "energy_import": (655.38, "kWh"), "energy_export": (0.04, "kWh"), "Temperature": (21.5, "°C"),
    "phase_sequence": ("L1 L3 L2", None), "serial_number": ("ABCD1234", None), "modbus_address": (5, None),
    "baud_rate": ("19200", None), "ct_primary_current": (100, "A"),
}
SAVED_AS = {
    "original": METER,
    "byte-order mark": METER.encode("utf-8-sig"),
    "Excel's Unicode text": resaved(delimiter="\t").encode("utf-16"),
    "German Excel": resaved(lambda cell: cell.replace(".", ","), delimiter=";").encode("cp1252"),
    "quoted decimal commas": resaved(lambda cell: cell.replace(".", ",")),
    "GBK": ("电能表寄存器地址\n" + METER).encode("gbk"),
    "Shift JIS": ("メーターのレジスタ\n" + METER).encode("cp932"),
    "one Windows letter in UTF-8": "Zähler\n".encode("cp1252") + METER.encode(),
    "bars and old Mac line ends": resaved(delimiter="|", lineterminator="\r"),
    "sep line": "sep=;\n" + resaved(delimiter=";", quoting=csv.QUOTE_ALL),
    "no-break spaces": resaved(lambda cell: "\xa0" + cell.replace(" ", "\xa0") + "\xa0"),
    "spaces before quotes": METER.replace(",", ", "),
    "titles": "Meter; 3 phases,,\nName,EM3,Address,1\n\n# exported\n" + METER + ",,,,\n,,,,\n",
    "sections": METER.replace("\n0,", "\n-,,,-\n1. Measurements,,,\n0,").replace("\n256,", "\n\n,Settings\n256,"),
    "header on each page": METER.replace("\n256,", "\n" + METER.splitlines()[0].upper() + "\n256,"),
    "columns reversed": resaved(rows=lambda table: [row[::-1] for row in table]),
    "whole numbers with a point": resaved(lambda cell: cell + ".0" if cell.isdigit() else cell),
    "exponents": METER.replace(",0.1,", ",1E-01,").replace(",0.01,", ",1.00E-02,"),
    "full-width digits": METER.replace(",0.1,", ",０．１,"),
    "code fence": f"```csv\n{METER}```\n",
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_the_sample_reads_the_same_however_it_is_saved(form):
    assert meter_values(SAVED_AS[form]) == METER_VALUES


def test_the_sample_raises_no_warning():
    assert run("maps", "check", SAMPLES / "meter.csv").err == ""


def test_the_example_in_the_docs_reads_as_described():
    example = (ROOT / "docs/csv-maps.md").read_text(encoding="utf-8").split("```csv\n")[1].split("```")[0]
    assert numbers(example, [2301, -1, -500, 1]) == {"voltage_l1": 230.1, "active_power": -500, "relay": 1}


def test_german_columns_and_letters_in_windows_1252():
    text = "Adresse;Bezeichnung;Datentyp;Faktor;Einheit;Zugriff\n0;Größe;INT;0,5;m³;lesen\n"
    value = values(text.encode("cp1252"), [-3])["groesse"]
    assert (value["value"], value["unit"]) == (-1.5, "m³")


def test_type_spellings():
    spellings = {
        (">H", 65000): ["U16", "UINT16", "uint16_t", "word", "unsigned short", "INT16U", "UINT", "16-bit unsigned", ""],
        (">h", -2): ["S16", "I16", "INT16", "INT", "short", "signed 16 bit", "SINT16"],
        (">I", 2**32 - 5): ["U32", "UINT32", "dword", "UDINT", "unsigned long", "Unsigned Int 32", "bitfield32"],
        (">i", -70000): ["S32", "INT32", "DINT", "long"],
        (">Q", 2**63 + 1): ["U64", "ULINT"],
        (">q", -2**40): ["int64"],
        (">f", -1.5): ["float", "Float32", "REAL", "F32", "IEEE 754", "32-bit float"],
        (">d", 0.1): ["double", "float64", "LREAL"],
        ("<f", 2.75): ["float32 DCBA", "float32_le"],
        (">xB", 200): ["U8", "byte"],
        (">xb", -3): ["int8"],
        (">H", 1): ["bool", "BOOLEAN"],
    }
    rows, data, expected = "address,name,type\n", b"", {}
    for (layout, number), words in spellings.items():
        for word in words:
            name = f"p{len(expected)}"
            rows += f"{len(data) // 2},{name},{word}\n"
            data += struct.pack(layout, number)
            expected[name] = number
    assert numbers(rows, list(struct.unpack(f">{len(data) // 2}H", data))) == expected


@pytest.mark.parametrize("rows", [
    "address,name,type\n0,a,string(4)", "address,name,type\n0,a,CHAR[4]", "address,name,type\n0-1,a,ASCII",
    "address,name,type,words\n0,a,STR,2", "address,name,type,Length (bytes)\n0,a,string,4",
    "address,name,type,size\n0,a,string,4\n9,b,u32,4", "address,name,type,size\n0,a,string,2\n9,b,u32,2",
    "address,name,type,word order\n0,a,string(4),CDAB",
])
def test_ways_to_give_a_text_its_length(rows):
    assert values(rows, [0x4142, 0x4344, 0x4546, 0x4748])["a"]["text"] == "ABCD"


@pytest.mark.parametrize("columns, cells, expected", [
    ("byte order", "big endian", 0x01020304), ("byte order", "CD AB", 0x03040102), ("order", "BADC", 0x02010403),
    ("byte order", "little-endian", 0x04030201), ("word order", "little-endian", 0x03040102),
    ("byte order,word order", "big,little", 0x03040102), ("byte order,word order", "little,big", 0x02010403),
])
def test_byte_and_word_order(columns, cells, expected):
    assert numbers(f"address,name,type,{columns}\n0,a,u32,{cells}", [0x0102, 0x0304]) == {"a": expected}


@pytest.mark.parametrize("columns, cells, expected", [
    ("scale", "1/10", (50, None)), ("factor", "x0.1", (50, None)), ("multiplier", "10^-2", (5, None)),
    ("resolution", "0.1V", (50, "V")), ("resolution;unit", "0,1 A/bit;A", (50, "A")), ("scale", "-1", (-500, None)),
    ("gain", "100", (5, None)), ("divisor", "/10", (50, None)), ("decimals", "2", (5, None)),
    ("unit", "0.01kWh", (5, "kWh")), ("unit", "1/min", (500, "1/min")), ("gain;unit", "10;0.1V", (50, "V")),
    ("scale;offset", "0.1;\u221240", (10, None)), ("scale", "N/A", (500, None)),
    ("gain;max", "1.000;0,5", (0.5, None)), ("gain;max", "1.000;0.5", (500, None)),
])
def test_ways_to_scale(columns, cells, expected):
    value = values(f"address;name;{columns}\n0;a;{cells}", [500])["a"]
    assert (value["value"], value.get("unit")) == expected


def test_a_scale_can_name_a_sunspec_factor():
    assert numbers("address,name,type,sf\n0,A,uint16,A_SF\n1,A_SF,sunssf,", [1234, -2])["A"] == 12.34


def test_address_spellings():
    cells = ["258", "0x0103", "0104H", "261-261", "262~262", "0x0107 \u2013 0x0107", '"1 264"', '="265"']
    rows = "address,name\n" + "".join(f"{cell},p{index}\n" for index, cell in enumerate(cells))
    addresses = [258, 259, 260, 261, 262, 263, 1264, 265]
    assert places(rows) == (in_both(*((address, f"p{index}") for index, address in enumerate(addresses))), "")


@pytest.mark.parametrize("rows, expected", [
    ("addr hex,name\n0102,a", in_both((258, "a"))),
    ("Address,,Name\nhex,dec,\n0102,258,a", in_both((258, "a"))),
    ("offset,name\n5,a", in_both((5, "a"))),
    ("wire address,name\n40001,a", in_both((40001, "a"))),
    ("address,name\n0x9C41,a", in_both((40001, "a"))),
    ("address,name\n13000,a", in_both((13000, "a"))),
    ("one-based address,name\n40001,a", in_both((40000, "a"))),
    ("modicon,name\n40072,a\n300005,b\n10001,c\n2,d",
     {("holding", 71, "a"), ("input", 4, "b"), ("discrete", 0, "c"), ("coil", 1, "d")}),
    ("register,address,name\n30003,2,a", {("input", 2, "a")}),
    ("register,address,name\n3000,2999,a", in_both((2999, "a"))),
    ("address,name,table\n30001,a,holding", {("holding", 30001, "a")}),
    ("address,name,function code\n1,a,0x04\n1,b,03/06/10\n2,c,\n1,d,2",
     {("input", 1, "a"), ("holding", 1, "b"), ("holding", 2, "c"), ("discrete", 1, "d")}),
    ("address,name,type,data type\n1,a,Holding Register,u16\n1,b,Coil,bool", {("holding", 1, "a"), ("coil", 1, "b")}),
    ("Input registers\naddress,name\n1,a\nHolding registers,\n1,b\nInput,\n2,c",
     {("input", 1, "a"), ("holding", 1, "b"), ("holding", 2, "c")}),
    ("address,name,table\n0,a,holding\n0,reserved,input\n1,b,", {("holding", 0, "a"), ("input", 1, "b")}),
    ("name,address\n# a comment\n# of starts,4", in_both((4, "of_starts"))),
    ("address,name,type\n0,a,bool", {("coil", 0, "a"), ("discrete", 0, "a")}),
])
def test_what_the_list_states_is_followed_without_a_warning(rows, expected):
    assert places(rows) == (expected, "")


@pytest.mark.parametrize("rows, expected, words", [
    ("address,name\n40001,a\n30011,b", {("holding", 0, "a"), ("input", 10, "b")}, "Modicon.*'wire address'"),
    ("address;name\n40.001;a", {("holding", 0, "a")}, "Modicon"),
    ("address,name\n400259,a", {("holding", 258, "a")}, "Modicon"),
    ("address,name\n0,a\n5,b\n40001,c", in_both((0, "a"), (5, "b"), (40001, "c")), "as a wire address, since line 2"),
    ("register,name\n1,a", in_both((1, "a")), "'one-based address'"),
    ("address,name\n0010,a\n001A,b", in_both((16, "a"), (26, "b")), "read as hex"),
    ("address,name\n0010,a", in_both((10, "a")), "read as decimal"),
    ("address,name,scael\n0,a,0.1", in_both((0, "a")), "not read: 'scael'"),
    ("address,name,scale\n0,a,10", in_both((0, "a")), "multiplies.*'divisor'"),
    ("address,name,gain\n0,a,0.1", in_both((0, "a")), "divides.*'multiplier'"),
    ("address,name,type,size\n0,a,string,8", in_both((0, "a")), "number of registers"),
    ("address,name,type\n0,a,unsigned int\n2,b,u16", in_both((0, "a"), (2, "b")), "16 bits, though there is room"),
    ("address,name\n0,a\ntbd,b", in_both((0, "a")), ":3: .*left out"),
])
def test_what_is_inferred_comes_with_a_warning(rows, expected, words):
    found, warnings = places(rows)
    assert found == expected
    assert re.search(words, warnings)


@pytest.mark.parametrize("rows, message", [
    ("address,name\n32080,a", "2: column 'address': '32080' may be a Modicon number.*'wire address'"),
    ("address,name\n40000,a\n40001,b", "2: column 'address': '40000' may be a Modicon"),
    ("address,name\n40001,a\n40002,b\n4003,c", "2: .*though line 4"),
    ("SunSpec model 1\naddress,name\n40001,id", "3: .*may be a Modicon"),
    ("address,name\n40001,SunSpec ID", "2: .*may be a Modicon"),
    ("modicon,name,table\n40001,a,input", "2: .*in the holding table"),
    ("wire address,name\n70000,a", "2: .*above the last address"),
    ("address,name,type\n65535,a,u32", "2: .*beyond the last address"),
    ("address;name\n1.000;a", "2: column 'address': '1.000' may be 1 or 1000"),
    ("address;name;scale\n0;a;1,000", "2: column 'scale': '1,000' may be 1 or 1000"),
    ("address,name\n5,a\n1A,b", "3: .*'address hex'"),
    ("address,name\n5.3,a", "2: .*no whole number"),
    ("address,name,type\n#REF!,a,u16", "2: column 'address': '#REF!'"),
    ("address,name,type\n,a,u16", "2: column 'address': the empty cell needs an address"),
    ("address,hex,name\n10,0x10,a", "2: column 'address': '10' does not agree with '0x10'"),
    ("address,offset,name\n40001,0,a\n40002,1,b", "3: column 'offset'.*'value offset'"),
    ("address,name,table\n0,a,3", "2: column 'table'.*'function code'"),
    ("address,name,type\n0,a,u32\n\n1,b,u16", "4: column 'address'.*'b' overlap 'a' of line 2 at wire address 1"),
    ("address,name,type\n0,a,uint17", "2: column 'type': 'uint17' is no known type; write u16"),
    ("address,name,type\n0,a,uint[16]", "2: column 'type'"),
    ("address,name,type\n0,a,string", "2: column 'type'.*needs a length"),
    ("address,name,type\n0-3,a,u32", "2: .*makes 4 registers, but the type 'u32' takes 2"),
    ("address,name,type,size\n0,a,u16,1\n1,b,u16,2", "3: column 'size'"),
    ("address,name,type,table\n0,a,float,coil", "2: .*no type for a coil"),
    ("address,name,scale\n0,a,0", "2: column 'scale'"),
    ("address,name,scale\n0,a,#DIV/0!", "2: column 'scale': '#DIV/0!' is no factor"),
    ("address,name,scale factor\n0,a,-1", "2: .*power of ten"),
    ("address,name,scale,unit\n0,a,0.1kW,W", "2: .*not in the row's unit"),
    ("address,name,scale,gain\n0,a,0.1,100", "2: column 'gain'.*keep one"),
    ("address,name,scale,unit\n0,a,1,5,V", "2: has 5 cells, but the header in line 1 has 4"),
    ("address,name,scale,unit\n0,a,1,5,", "2: has 5 cells"),
    ("address,name,access\n0,a,maybe", "2: column 'access'.*R, W or RW"),
    ("address,name,order\n0,a,swapped", "2: column 'order'.*CDAB"),
    ("address,name,min,max\n0,a,5,1", "2: column 'max'"),
    ("address,name,bit\n0,a,16", "2: column 'bit'.*0 to 15"),
    ('address,name\n0,"two\nlines"\n1,"a\n2,"b"\n', "4: a quote .* is not closed"),
    ("0,a,u16\n1,b,u16", "1: found no header"),
    ("address,type\n0,u16", "1: no column has the points' names"),
    ("address,name\n", "1: no register follows"),
    ("", " is empty"),
])
def test_a_doubt_or_a_mistake_names_its_place_and_remedy(rows, message):
    result = run("maps", "check", saved(rows))
    assert result.status == 1
    assert re.search("list.csv:" + message, result.err), result.err


def test_names_become_unique_identifiers():
    names = ["GridV", "Grid V", "grid_v", "grid_v", "3-phase (Σ)", "Напряжение L1", "Zähler", "Za\u0308hler",
             "Reserved 2"]
    rows = "address,name\n" + "".join(f"{address},{name}\n" for address, name in enumerate(names))
    assert list(values(rows, [0] * len(names))) == [
        "GridV", "grid_v_2", "grid_v", "grid_v_3", "_3_phase", "register_5", "zaehler", "zaehler_2"]
    assert "Напряжение L1" in run("maps", "show", "list.csv").out


@pytest.mark.parametrize("cell", ["0=off; 16=on, at 12:30", "0: off\n0x10: on, at 12:30", "0 - off, 10H - on, at 12:30",
                                  "0=off 16=on, at 12:30"])
def test_labels(cell):
    found = values(f'address,name,values\n0,a,"{cell}"\n1,b,"{cell}"', [0, 16])
    assert [value["text"] for value in found.values()] == ["off", "on, at 12:30"]


def test_flags_and_bit_fields():
    found = values("address,name,bit,values\n0,alarms,,bit0: hot; Bit 2: cold\n1,run,0\n,mode,4-7", [4, 0x51])
    assert (found["alarms"]["flags"], found["run"]["value"], found["mode"]["value"]) == (["cold"], 1, 5)


def test_coils_are_named():
    log = Line().send(rtu(1, read(0, 2, 1))).send(rtu(1, "01 01 02")).log()
    record = decode(log, "--map", saved("address,name,table\n0,pump,coil\n1,fan,"))[1]
    assert {name: value["value"] for name, value in values_of(record).items()} == {"pump": 0, "fan": 1}


@pytest.mark.parametrize("address, raw, expected", [
    (0, 1, {"write-to-read-only": 1}), (1, 500, {}), (1, 501, {"out-of-range": 1}), (2, 11, {"out-of-range": 1})])
def test_access_and_limits_judge_writes(address, raw, expected):
    path = saved("address,name,scale,R/W,min,max,range\n0,a,,RO\n1,b,0.1,R/W,0,50\n2,c,,W,,,0~10")
    log = Line().send(rtu(1, write(address, [raw]))).send(rtu(1, write(address, [raw])[:5])).log()
    assert findings(log, "--map", path) == expected


def test_formulas_and_escape_sequences_stay_text():
    path = saved("\x1b[2Jtitle\naddress,name,unit,values\n0,=cmd|calc\x1b[2J,=1+1,0=@SUM(A1)\x1b[2J")
    out = run_on(Line().poll(1, 0, [0]).log(), "values", "--map", path).out
    row = next(csv.DictReader(io.StringIO(out)))
    assert (row["name"], row["unit"], row["text"]) == ("cmd_calc_2j", "'=1+1", r"'@SUM(A1)\x1b[2J")
    assert "\x1b" not in run("maps", "show", path).out
