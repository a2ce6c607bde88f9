"""Finding a line's settings by listening, through a mock UART that receives at whatever speed the port is set to."""
import json

import pytest
from live import Port, listening, polled_line, repeating
from program import run
from uart import parity_bits
from wire import ascii_frame, read, reply, rtu

PDUS = [(3, read(0, 4)), (3, reply([2301, 0, 4998, 17])), (9, read(100, 2, 4)), (9, reply([1, 515], 4))]
RTU = [rtu(*each) for each in PDUS]


@pytest.fixture
def port():
    with Port("a") as opened:
        yield opened


def detected(port, frames, baud):
    with polled_line(port, frames, baud), listening("decode", "--format", "jsonl", port.source("auto")) as bustap:
        records = bustap.records(12)
        assert port.baud() == baud and port.transmitted() == b""
        return bustap.err.decode(), records


@pytest.mark.parametrize("baud", [9600, 115200, 2400, 256000])
def test_the_rate_is_found_and_decoding_goes_on_at_it(port, baud):
    log, records = detected(port, RTU, baud)
    assert f"{baud},8N1" in log
    assert {bytes.fromhex(record["bytes"]) for record in records[-8:]} == set(RTU)


@pytest.mark.parametrize("form", ["7E1", "7O1", "7N2", "8N1"])
def test_the_character_format_of_ascii_is_found(port, form):
    def character(byte):
        return byte if form == "8N1" else byte | [*parity_bits(byte, form[1]), 1][0] << 7

    log, records = detected(port, [bytes(map(character, ascii_frame(*each))) for each in PDUS], 19200)
    assert f"19200,{form}" in log
    assert {(record["proto"], record["status"]) for record in records[-8:]} == {("modbus-ascii", "ok")}


def test_detect_names_the_settings_the_protocol_and_the_units(port):
    with polled_line(port, [*RTU, rtu(12, read(0, 1))], 38400):
        result = run("detect", f"serial:{port.path}", "--format", "json", "--duration", 2)
    [bus] = json.loads(result.out)["buses"]
    assert (bus["serial"], bus["proto"]) == ("38400,8N1", "modbus-rtu")
    assert {device["unit_id"]: device["responses"] > 0 for device in bus["devices"]} == {3: True, 9: True, 12: False}


def test_a_silent_line_is_called_silent_and_the_port_is_restored(port):
    before = port.settings()
    result = run("detect", port.source("auto"), "--duration", 0.2)
    assert result.status == 0 and "the line is silent" in result.out
    result = run("decode", port.source("auto"), "--duration", 0.2)
    assert result.status == 2 and "the line is silent" in result.err
    assert port.settings() == before


@pytest.mark.parametrize("baud", [9600, 115200])
def test_swapped_wires_are_named(port, baud):
    with polled_line(port, RTU, baud, inverted=True):
        result = run("detect", port.source("auto"))
    assert result.status == 0 and "looks inverted" in result.out


def test_another_protocol_is_not_blamed_on_swapped_wires(port):
    with polled_line(port, [b"$GPGLL,4916.45,N,12311.12,W,225444,A*31\r\n" * 4], 4800):
        result = run("detect", port.source("auto"))
    assert result.status == 0 and "no usual baud rate" in result.out


def test_ctrl_c_during_the_search_is_a_normal_end(port):
    before = port.settings()
    with listening("decode", port.source("auto"), "--duration", 600, on=port) as bustap:
        assert "before the line settings were found" in bustap.stop().err
    assert port.settings() == before


def test_what_another_port_gathered_during_the_search_is_not_given_false_times(port):
    early, late = rtu(5, read(0, 1)), rtu(6, read(0, 1))
    with Port("b") as other, listening("decode", "--format", "jsonl", other.source(), port.source("auto"),
                                       "--duration", 600, on=port) as bustap:
        other.send(early)
        with polled_line(port, RTU, 19200), repeating(lambda: other.send(late), 0.1):
            bustap.wait_until(lambda: late.hex().encode() in bustap.out)
    assert early.hex().encode() not in bustap.out
