"""The PDU decoder against the Modbus Application Protocol V1.1b3, over each transport. Numbers are its sections."""
import struct

import pytest
from network import Connection
from program import decode
from wire import Line, as_bytes, ascii_frame, mbap, read, reply, rtu, write


def over_tcp(exchanges):
    connection = Connection().open()
    for number, (request, response) in enumerate(exchanges):
        connection.ask(mbap(number, 17, request), after=0.5).answer(mbap(number, 17, response))
    return decode(connection.pcap())


def over_a_line(envelope, exchanges):
    line = Line()
    for request, response in exchanges:
        line.send(envelope(17, request), after=0.5).send(envelope(17, response))
    return decode(line.log(), "--serial", "9600,8N1")


@pytest.fixture(params=["tcp", "rtu", "ascii"])
def exchange(request):
    """Decodes a request and its response between two ordinary polls, and checks that both are found and paired."""
    def run(*pdus):
        usual = (read(0, 1), reply([7]))
        exchanges = [usual, [as_bytes(pdu) for pdu in pdus], usual]
        envelope = {"rtu": rtu, "ascii": ascii_frame}.get(request.param)
        records = over_a_line(envelope, exchanges) if envelope else over_tcp(exchanges)
        assert [(record["kind"], record["status"], record.get("pdu")) for record in records] == [
            (kind, "ok", pdu.hex()) for pair in exchanges for kind, pdu in zip(("request", "response"), pair)]
        assert records[3]["request"] == 3
        return records[2:4]
    return run


def shown(record):
    """All that the record says of the PDU's content. A field without a place of its own is in `fields`."""
    content = {key: record[key] for key in ("table", "address", "count", "bits", "registers") if key in record}
    if "fields" in record:
        content["fields"] = [field.get("value", field.get("bytes")) for field in record["fields"]]
    if "blocks" in record:
        content["blocks"] = [(block["write"], block["address"], block["count"], block.get("registers"))
                             for block in record["blocks"]]
    return content


def span(table, address, count, **more):
    return {"table": table, "address": address, "count": count, **more}


def bits(text):
    return [int(bit) for bit in text.replace(" ", "")]


def fields(*values):
    return {"fields": list(values)}


FILE_WRITE = "15 0d 06 0004 0007 0003 06af 04be 100d"
COMPANY, PRODUCT, VERSION = (text.hex() for text in (b"Company identification", b"Product code XX", b"V2.11"))
EXAMPLES = {
    "6.1": ("01 0013 0013", span("coil", 19, 19),
            "01 03 cd6b05", span("coil", 19, 19, bits=bits("10110011 11010110 101"))),
    "6.2": ("02 00c4 0016", span("discrete", 196, 22),
            "02 03 acdb35", span("discrete", 196, 22, bits=bits("00110101 11011011 101011"))),
    "6.3": ("03 006b 0003", span("holding", 107, 3),
            "03 06 022b 0000 0064", span("holding", 107, 3, registers=[555, 0, 100])),
    "6.4": ("04 0008 0001", span("input", 8, 1), "04 02 000a", span("input", 8, 1, registers=[10])),
    "6.5": ("05 00ac ff00", span("coil", 172, 1, bits=[1])) * 2,
    "6.6": ("06 0001 0003", span("holding", 1, 1, registers=[3])) * 2,
    "6.7": ("07", {}, "07 6d", fields(0x6D)),
    "6.8": ("08 0000 a537", fields(0, 0xA537)) * 2,
    "6.9": ("0b", {}, "0b ffff 0108", fields(0xFFFF, 264)),
    "6.10": ("0c", {}, "0c 08 0000 0108 0121 2000", fields(8, 0, 264, 289, "2000")),
    "6.11": ("0f 0013 000a 02 cd01", span("coil", 19, 10, bits=bits("10110011 10")),
             "0f 0013 000a", span("coil", 19, 10)),
    "6.12": ("10 0001 0002 04 000a 0102", span("holding", 1, 2, registers=[10, 258]),
             "10 0001 0002", span("holding", 1, 2)),
    "6.13": ("11", {}, "11 02 2a ff", fields(2, "2aff")),  # the content is the device's own, so it has no example
    "6.14": ("14 0e 06 0004 0001 0002 06 0003 0009 0002", fields(14, 6, 4, 1, 2, 6, 3, 9, 2),
             "14 0c 05 06 0dfe 0020 05 06 33cd 0040", fields(12, 5, 6, "0dfe0020", 5, 6, "33cd0040")),
    "6.15": (FILE_WRITE, fields(13, 6, 4, 7, 3, "06af04be100d")) * 2,
    "6.16": ("16 0004 00f2 0025", span("holding", 4, 1, fields=[4, 0xF2, 0x25])) * 2,
    "6.17": ("17 0003 0006 000e 0003 06 00ff 00ff 00ff",
             span("holding", 3, 6, blocks=[(False, 3, 6, None), (True, 14, 3, [255, 255, 255])]),
             "17 0c 00fe 0acd 0001 0003 000d 00ff", span("holding", 3, 6, registers=[254, 2765, 1, 3, 13, 255])),
    "6.18": ("18 04de", fields(1246), "18 0006 0002 01b8 1284", fields(6, 2, "01b81284")),
    # With the second object's true length, 15.
    "6.21": ("2b 0e 01 00", fields(14, 1, 0), f"2b 0e 01 01 00 00 03 00 16 {COMPANY} 01 0f {PRODUCT} 02 05 {VERSION}",
             fields(14, 1, 1, 0, 0, 3, 0, 22, COMPANY, 1, 15, PRODUCT, 2, 5, VERSION)),
    "6.21 in two parts": ("2b 0e 01 00", fields(14, 1, 0), f"2b 0e 01 01 ff 02 02 00 16 {COMPANY} 01 0f {PRODUCT}",
                          fields(14, 1, 1, 255, 2, 2, 0, 22, COMPANY, 1, 15, PRODUCT)),
}


@pytest.mark.parametrize("section", EXAMPLES)
def test_the_worked_examples_decode_as_the_specification_explains_them(exchange, section):
    request, in_request, response, in_response = EXAMPLES[section]
    records = exchange(request, response)
    assert [shown(record) for record in records] == [in_request, in_response]
    for record in records:
        assert (record["unit_id"], record["function"]) == (17, int(request[:2], 16))
        assert "off_spec" not in record and "findings" not in record


@pytest.mark.parametrize("code, text", [
    (1, "illegal function"), (2, "illegal data address"), (3, "illegal data value"), (4, "server device failure"),
    (5, "acknowledge"), (6, "server device busy"), (8, "memory parity error"), (10, "gateway path unavailable"),
    (11, "gateway target device failed to respond")])
def test_an_exception_has_its_name_and_the_range_that_was_asked_for(exchange, code, text):
    _, response = exchange("01 04a1 0001", bytes([0x81, code]))
    assert (response["function"], response["exception"], response["exception_text"]) == (1, code, text)
    assert shown(response) == span("coil", 1185, 1) and response["findings"] == ["exception"]


def test_every_function_can_fail():
    requests = [bytes.fromhex(example[0]) for example in EXAMPLES.values()]
    exchanges = [(request, bytes([request[0] | 0x80, 1])) for request in requests]
    for records in (over_tcp(exchanges), over_a_line(rtu, exchanges), over_a_line(ascii_frame, exchanges)):
        assert [(record["function"], record["exception"], record["request"]) for record in records[1::2]] == [
            (request[0], 1, 2 * index + 1) for index, request in enumerate(requests)]


def counted(head, length):
    return bytes.fromhex(head) + bytes([length]) + bytes(length)


def write_coils(count, length):
    return counted(f"0f 0000 {count:04x}", length)


def read_write(count, written, length=None):
    return counted(f"17 0000 {count:04x} 0000 {written:04x}", 2 * written if length is None else length)


def fifo(count, length=None):
    return struct.pack(">BHH", 0x18, 2 + 2 * count if length is None else length, count) + bytes(2 * count)


def file_write(count):
    return struct.pack(">BBBHHH", 0x15, 7 + 2 * count, 6, 1, 0, count) + bytes(2 * count)


# Each rule has a PDU just within it and one just beyond.
REQUEST_RULES = {
    "fewest coils": (read(0, 1, 1), read(0, 0, 1)),
    "most coils": (read(0, 2000, 1), read(0, 2001, 1)),
    "most discrete inputs": (read(0, 2000, 2), read(0, 2001, 2)),
    "fewest registers": (read(9, 1), read(9, 0)),
    "most holding registers": (read(0, 125), read(0, 126)),
    "most input registers": (read(0, 125, 4), read(0, 126, 4)),
    "last address": (read(0xFFFE, 2), read(0xFFFE, 3)),
    "coil on": ("05 0000 ff00", "05 0000 ff01"),
    "coil off": ("05 0000 0000", "05 0000 0001"),
    "most coils written": (write_coils(1968, 246), write_coils(1969, 247)),
    "bytes of coils": (write_coils(8, 1), write_coils(9, 1)),
    "most registers written": (write(0, [1] * 123), write(0, [1] * 124)),
    "fewest registers written": (write(0, [1]), write(0, [])),
    "bytes of registers": (counted("10 0000 0002", 4), counted("10 0000 0002", 2)),
    "restart": ("08 0001 ff00", "08 0001 ff01"),
    "delimiter": ("08 0003 0a00", "08 0003 0a01"),
    "file reference": ("14 07 06 0001 0000 0001", "14 07 07 0001 0000 0001"),
    "file number": ("14 07 06 0001 0000 0001", "14 07 06 0000 0000 0001"),
    "record number": ("14 07 06 0001 270f 0001", "14 07 06 0001 2710 0001"),
    "records that fit a reply": ("14 07 06 0001 0000 007c", "14 07 06 0001 0000 007d"),
    "whole sub-requests": ("14 07 06 0001 0000 0001", "14 08 06 0001 0000 0001 06"),
    "fewest records written": (file_write(1), file_write(0)),
    "most records written": (file_write(122), file_write(123)),
    "most read while writing": (read_write(125, 1), read_write(126, 1)),
    "most written while reading": (read_write(1, 121), read_write(1, 122)),
    "bytes written while reading": (read_write(1, 2), read_write(1, 2, 2)),
    "lowest device id code": ("2b 0e 01 00", "2b 0e 00 00"),
    "highest device id code": ("2b 0e 04 00", "2b 0e 05 00"),
}
RESPONSE_RULES = {
    "fewest bytes": (read(0, 1, 1), counted("01", 1), counted("01", 0)),
    "most bytes": (read(0, 2000, 1), counted("01", 250), counted("01", 251)),
    "whole registers": (read(0, 2), counted("03", 4), counted("03", 5)),
    "status word": ("0b", "0b 0000 0001", "0b 0001 0001"),
    "fewest events": ("0c", counted("0c", 6), counted("0c", 5)),
    "most events": ("0c", counted("0c", 70), counted("0c", 71)),
    "file response length": ("14 07 06 0001 0000 0001", "14 04 03 06 0001", "14 05 04 06 000100"),
    "most in a queue": ("18 0000", fifo(31), fifo(32)),
    "bytes of a queue": ("18 0000", fifo(0), fifo(0, 4) + bytes(2)),
    "conformity level": ("2b 0e 01 00", "2b 0e 01 83 00 00 00", "2b 0e 01 84 00 00 00"),
    "more follows": ("2b 0e 01 00", "2b 0e 01 01 ff 01 00", "2b 0e 01 01 01 01 00"),
}


@pytest.mark.parametrize("rule", REQUEST_RULES)
def test_a_request_is_off_spec_just_beyond_each_limit(exchange, rule):
    within, beyond = (exchange(pdu, bytes([pdu[0] | 0x80, 3]))[0] for pdu in map(as_bytes, REQUEST_RULES[rule]))
    assert "off_spec" not in within and "findings" not in within
    assert beyond["off_spec"] and beyond["findings"] == ["off-spec"]


@pytest.mark.parametrize("rule", RESPONSE_RULES)
def test_a_response_is_off_spec_just_beyond_each_limit(exchange, rule):
    request, *responses = RESPONSE_RULES[rule]
    within, beyond = (exchange(request, response)[1] for response in responses)
    assert "off_spec" not in within and "findings" not in within
    assert beyond["off_spec"] and beyond["findings"] == ["off-spec"]


@pytest.mark.parametrize("side", [0, 1], ids=["request", "response"])
def test_a_pdu_that_ends_early_is_off_spec_and_gives_no_values(side):
    exchanges = []
    for example in EXAMPLES.values():
        pair = [bytes.fromhex(example[0]), bytes.fromhex(example[2])]
        if pair[0][0] != 8:  # the loop-back test has any length
            exchanges += [(*pair[:side], pair[side][:length], *pair[side + 1:]) for length in range(1, len(pair[side]))]
    for records in (over_tcp(exchanges), over_a_line(ascii_frame, exchanges)):
        assert [record["pdu"] for record in records] == [pdu.hex() for pair in exchanges for pdu in pair]
    for record in over_tcp(exchanges)[side::2]:
        assert record["off_spec"] and "registers" not in record and "bits" not in record


def test_a_pdu_with_a_byte_too_many_is_off_spec_and_gives_no_values(exchange):
    _, response = exchange(read(0, 2), reply([5, 6]) + b"\x55")
    assert response["off_spec"] and "registers" not in response


def test_a_vendors_function_is_shown_and_breaks_no_rule(exchange):
    for record in exchange("41 010203", "41 0405"):
        assert record["function"] == 0x41 and "off_spec" not in record


def test_only_a_reply_carries_a_diagnostic_counter():
    records = over_tcp([("08 000b 0000", "08 000b 0001"), ("08 000b 0001", "88 03")])
    assert ["off_spec" in record for record in records] == [False, False, True, False]


@pytest.mark.parametrize("code", [0, 0x80, 0xFF])
def test_a_request_has_a_function_code_from_1_to_127(code):
    assert over_tcp([(bytes([code, 1, 2]), bytes([code | 0x80, 1]))])[0]["off_spec"]
