"""Traffic of real programs, compared with what tshark reads in it and with what the programs themselves understood."""
import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from program import SAMPLES, decode

pytest.importorskip("pymodbus")
if not all(map(shutil.which, ["mbpoll", "socat", "tcpdump", "tshark"])):
    pytest.skip("needs mbpoll, socat, tcpdump and tshark", allow_module_level=True)

import peers  # noqa: E402

PUBLIC_FUNCTIONS = {*range(1, 9), 0x0B, 0x0C, 0x0F, 0x10, 0x11, *range(0x14, 0x19), 0x2B}
# tshark's names for the fields that have the same meaning in both programs, and ours.
SAME_FIELDS = {
    "and_mask": "and_mask", "or_mask": "or_mask", "diagnostic_code": "sub_function", "ev_status": "status",
    "ev_count": "event_count", "ev_msg_count": "message_count", "reference_type": "reference_type", "mei": "mei_type",
    "read_device_id": "read_code", "conformity_level": "conformity_level", "more_follows": "more_follows",
    "next_object_id": "next_object_id", "num_objects": "object_count", "object_id": "object_id"}


def tshark(path, port):
    """For each Modbus packet, all values of each field, as tshark shows them."""
    command = ["tshark", "-n", "-r", path, "-o", f"mbtcp.tcp.port:{port}", "-Y", "mbtcp", "-T", "pdml"]
    packets = []
    for packet in ElementTree.fromstring(subprocess.run(command, capture_output=True, check=True).stdout):
        packets.append({})
        for field in packet.iter("field"):
            packets[-1].setdefault(field.get("name").removeprefix("modbus."), []).append(field.get("show"))
    return packets


def numbers(packet, *names):
    return [int({"True": "1", "False": "0"}.get(text, text), 0) for name in names for text in packet.get(name, [])]


def items(packet, function):
    """The registers or bits. tshark leaves those of some functions as bytes."""
    data = bytes.fromhex("".join(packet.get("data", [])).replace(":", ""))
    if function == 5:
        return [int(data[0] == 0xFF)]
    if function == 15 and data:
        return [data[bit // 8] >> bit % 8 & 1 for bit in range(numbers(packet, "bit_cnt")[0])]
    return numbers(packet, "bitval", "regval_uint16") or [
        int.from_bytes(data[at:at + 2], "big") for at in range(0, len(data), 2)]


def compare_header(record, packet, port):
    assert record["time"] == pytest.approx(float(packet["frame.time_epoch"][0]), abs=1e-6)
    assert (record["bus"], record["status"]) == (f"{peers.HOST}:{port}", "ok")
    assert record["kind"] == ("request" if numbers(packet, "tcp.dstport") == [port] else "response")
    assert record["bytes"] == packet["tcp.payload"][0].replace(":", "")
    assert [record["transaction_id"], record["unit_id"], record["function"]] == numbers(
        packet, "mbtcp.trans_id", "mbtcp.unit_id", "func_code")
    assert [record.get("exception")] == (numbers(packet, "exception_code") or [None])


def compare_content(record, packet, request):
    function = record["function"]
    blocks = record.get("blocks", [record])
    if function in (1, 2, 3, 4, 5, 6, 15, 16, 22, 23):
        addresses = numbers(request, "reference_num", "read_reference_num", "write_reference_num")
        counts = numbers(request, "bit_cnt", "word_cnt", "read_word_cnt", "write_word_cnt") or [1]
        expected = list(zip(addresses, counts))
        assert [(block["address"], block["count"]) for block in blocks] == (
            expected if packet is request else expected[:1])
        if "exception" not in record:
            assert blocks[-1].get("registers", blocks[-1].get("bits", [])) == items(packet, function)
    for theirs, ours in SAME_FIELDS.items():
        if theirs in packet:
            assert [field["value"] for field in record["fields"] if field["name"] == ours] == numbers(packet, theirs)
    if "object_str_value" in packet:
        assert [field["text"] for field in record["fields"] if "bytes" in field] == packet["object_str_value"]


def compare_with_tshark(path, port):
    records, packets = decode(path), tshark(path, port)
    assert len(records) == len(packets)
    for record, packet in zip(records, packets):
        compare_header(record, packet, port)
        request = packets[record.get("request", record["n"]) - 1]
        if record["kind"] == "response":
            # tshark does not pair exceptions, but these masters wait for each reply.
            assert record["request"] == record["n"] - 1
            if "exception" not in record:
                assert packet["request_frame"] == request["frame.number"]
                assert record["response_time"] == pytest.approx(float(packet["response_time"][0]), abs=1e-6)
        compare_content(record, packet, request)
    return records


def compare_with_mbpoll(records, printed):
    assert [(record["kind"], record["function"], record["unit_id"]) for record in records] == [
        (kind, run[0], peers.UNIT) for run in peers.MBPOLL_RUNS for kind in ("request", "response")]
    for run, request, response, values in zip(peers.MBPOLL_RUNS, records[::2], records[1::2], printed):
        _, options, written = run
        address = int(re.search(r"-r (\d+)", options)[1])
        assert (request["address"], response["address"], response["request"]) == (address, address, request["n"])
        assert response.get("exception") == (2 if address >= peers.SIZE else None)
        carrier = request if written else response
        assert carrier.get("registers", carrier.get("bits", [])) == (list(map(int, written.split())) or values)


def compare_with_pymodbus(records, exchanges):
    assert {record["function"] for record in records} == PUBLIC_FUNCTIONS
    for ours_asked, ours, (request, response) in zip(records[::2], records[1::2], exchanges, strict=True):
        assert (ours_asked["kind"], ours["kind"], ours["request"]) == ("request", "response", ours_asked["n"])
        assert ours_asked["pdu"] == (bytes([request.function_code]) + request.encode()).hex()
        assert (ours["unit_id"], ours["function"]) == (peers.UNIT, request.function_code)
        assert ours.get("exception") == getattr(response, "exception_code", None)
        if hasattr(response, "registers"):
            assert ours["registers"] == response.registers
        if hasattr(response, "bits"):
            assert ours["bits"] == response.bits[:request.count]
    # One request is too long on purpose, and pymodbus answers every read of a file with no record at all.
    assert [(record["kind"], record["function"]) for record in records if "off_spec" in record] == [
        ("response", 0x14), ("request", 4)]


@pytest.mark.parametrize("recorder", [peers.tcpdump, peers.relay])
def test_tcp_is_decoded_as_tshark_and_the_masters_decode_it(tmp_path, recorder):
    path = tmp_path / "talk.pcap"
    with peers.server("tcp") as port, recorder(int(port), path) as recorded:
        printed = peers.run_mbpoll(recorded)
        exchanges = peers.run_pymodbus(recorded)
    records = compare_with_tshark(path, int(port))
    compare_with_mbpoll(records[:2 * len(printed)], printed)
    compare_with_pymodbus(records[2 * len(printed):], exchanges)


def test_rtu_from_mbpoll_is_decoded_as_it_printed_it():
    log = []
    with peers.tapped_line(log) as (master, slave), peers.server("rtu", slave):
        printed = peers.run_mbpoll(master)
    compare_with_mbpoll(decode("".join(log)), printed)


@pytest.mark.parametrize("framing", ["rtu", "ascii"])
def test_a_serial_line_is_decoded_as_pymodbus_understood_it(framing):
    log = []
    with peers.tapped_line(log) as (master, slave), peers.server(framing, slave):
        exchanges = peers.run_pymodbus(master, framing)
    records = decode("".join(log))
    assert {record["proto"] for record in records} == {f"modbus-{framing}"}
    compare_with_pymodbus(records, exchanges)


def test_the_recorded_samples_hold_the_same_talk_and_agree_with_tshark():
    path = SAMPLES / "real-mbpoll-tcp.pcap"
    over_tcp = compare_with_tshark(path, int(decode(path)[0]["bus"].split(":")[1]))
    assert len(over_tcp) == 2 * len(peers.MBPOLL_RUNS)
    assert [record["pdu"] for record in decode(SAMPLES / "real-mbpoll-rtu.log")] == [
        record["pdu"] for record in over_tcp]
