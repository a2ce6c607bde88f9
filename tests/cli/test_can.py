"""CAN frames from candump logs and pcap files, and J1939's identifiers and transport protocol."""
import struct
import subprocess
from pathlib import Path

import pytest
from network import Pcapng, pcap
from program import decode, findings
from wire import START, candump

EXTENDED, REMOTE, ERROR = 0x80000000, 0x40000000, 0x20000000
# As cansend takes it, and as the kernel holds it: can_id, length, FD flags (None for a classic frame) and data.
FRAMES = [
    ("100#", 0x100, 0, None, b""),
    ("7FF#0102030405060708", 0x7FF, 8, None, bytes(range(1, 9))),
    ("00000100#DEAD", EXTENDED | 0x100, 2, None, b"\xde\xad"),
    ("1FFFFFFF#00", EXTENDED | 0x1FFFFFFF, 1, None, b"\0"),
    ("123#R", REMOTE | 0x123, 0, None, b""),
    ("18EAFF00#R3", EXTENDED | REMOTE | 0x18EAFF00, 3, None, b""),
    ("20000020#0000000000000000", ERROR | 0x20, 8, None, bytes(8)),
    ("124##0", 0x124, 0, 0, b""),
    ("125##1" + bytes(range(12)).hex(), 0x125, 12, 1, bytes(range(12))),
    ("12345678##3" + bytes(range(64)).hex(), EXTENDED | 0x12345678, 64, 3, bytes(range(64))),
]


def log(frames, step=0.01):
    return candump((index * step, frame) for index, frame in enumerate(frames))


def kernel_frame(frame, order):
    _, can_id, length, flags, data = frame
    return struct.pack(order + "IBBxx", can_id, length, flags or 0) + data.ljust(8 if flags is None else 64, b"\0")


def packets(link_type, order):
    """Link type 227 has the id in network order; behind a cooked header it is in the capturing host's."""
    for index, frame in enumerate(FRAMES):
        protocol = 0x0C if frame[3] is None else 0x0D
        header = {227: b"", 113: struct.pack(">HHH8xH", 1, 280, 0, protocol),
                  276: struct.pack(">H2xIHBB8x", protocol, 3, 280, 1, 0)}[link_type]
        yield index * 0.01, header + kernel_frame(frame, ">" if link_type == 227 else order)


def pcapng(link_type, order):
    file = Pcapng(order).interface(link_type)
    for time, packet in packets(link_type, order):
        file.packet(0, int(START) * 10**6 + round(time * 1e6), packet)
    return file.data


CAPTURES = {"candump": log(frame[0] for frame in FRAMES).encode()}
for link, (name, byte_order) in ((link, order) for link in (227, 113, 276) for order in (("le", "<"), ("be", ">"))):
    CAPTURES[f"pcap {link} {name}"] = pcap(packets(link, byte_order), link, order=byte_order)
    CAPTURES[f"pcapng {link} {name}"] = pcapng(link, byte_order)


@pytest.mark.parametrize("capture", CAPTURES)
def test_every_kind_of_frame_is_read_from_every_kind_of_file(capture):
    records = decode(CAPTURES[capture])
    assert len(records) == len(FRAMES)
    for index, (record, (_, can_id, length, flags, data)) in enumerate(zip(records, FRAMES)):
        assert (record["proto"], record["status"], record["time"]) == ("can", "ok", START + index * 0.01)
        assert record["kind"] == ("error" if can_id & ERROR else "remote" if can_id & REMOTE else "data")
        assert (record["id"], record["extended"]) == (can_id & 0x1FFFFFFF, bool(can_id & EXTENDED))
        assert record["bytes"] == data.hex()
        assert record.get("requested_length") == (length if can_id & REMOTE else None)
        assert [record.get(key) for key in ("fd", "bit_rate_switch", "error_passive")] == (
            [None] * 3 if flags is None else [True, bool(flags & 1), bool(flags & 2)])


def tshark(capture, *names, options=()):
    Path("peer").write_bytes(capture)
    command = ["tshark", "-n", "-r", "peer", *options, "-T", "fields", *(f"-e{name}" for name in names)]
    text = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return [line.split("\t") for line in text.splitlines()]


@pytest.mark.parametrize("capture", ["candump", "pcap 227 le", "pcap 113 le"])
def test_tshark_reads_the_same_frames(capture):
    rows = tshark(CAPTURES[capture], "frame.time_epoch", "can.id", "can.flags.xtd", "can.flags.rtr", "data.data")
    for record, (time, can_id, extended, remote, data) in zip(decode(CAPTURES[capture]), rows, strict=True):
        assert record["time"] == float(time)
        if record["kind"] != "error":
            assert (record["id"], record["extended"]) == (int(can_id, 0), extended in ("1", "True"))
            assert (record["kind"] == "remote") == (remote in ("1", "True"))
        if record["kind"] == "data":
            assert record["bytes"] == data


def test_can_utils_reads_the_same_frames():
    text = log([frame[0] for frame in FRAMES] + ["321#11.22.33", "321#aabb", "321#r"])
    long_form = subprocess.run(["log2long"], input=text, capture_output=True, text=True, check=True).stdout
    for record, line in zip(decode(text), long_form.splitlines(), strict=True):
        _, interface, can_id, length, *rest = line.split()
        kind = "remote" if "remote request" in line else "error" if "ERRORFRAME" in line else "data"
        assert (record["bus"], record["id"], record["kind"]) == (interface, int(can_id, 16) & 0x1FFFFFFF, kind)
        assert record["bytes"] == ("" if kind == "remote" else "".join(rest[:int(length[1:-1])]).lower())


def test_a_frame_that_the_snap_length_cut_is_malformed():
    (record,) = decode(pcap([(0, kernel_frame(FRAMES[1], ">"))], 227, snap_length=12))
    assert (record["status"], record["id"], record["bytes"]) == ("malformed", 0x7FF, "01020304")


@pytest.mark.parametrize("frame, words, found", [
    ("20000020#0000000000000000", "no acknowledgement", {"bus-error": 1}),
    ("20000088#0000040000000000", "bit stuffing", {"bus-error": 1}),
    ("20000088#0000000800000000", "CRC", {"bus-error": 1}),
    ("20000004#0020000000000000", "error passive", {"bus-error": 1}),
    ("20000040#0000000000000000", "bus-off", {"bus-off": 1}),
    ("20000004#0001000000000000", "receive buffer overflow", {"capture-loss": 1}),
    ("20000100#0000000000000000", "restarted", {})])
def test_an_error_frame_says_what_the_kernels_header_defines(frame, words, found):
    assert words in decode(log([frame]))[0]["error_text"]
    assert findings(log([frame])) == found


def j1939_fields(record):
    return tuple(record.get(key) for key in ("priority", "pgn", "source", "destination"))


def test_an_extended_id_is_divided_as_j1939_divides_it():
    expected = {"0CF00400": (3, 61444, 0, None), "18EA2AF9": (6, 59904, 0xF9, 0x2A), "18EFFF01": (6, 61184, 1, 255),
                "09F80103": (2, 129025, 3, None), "1DEF1020": (7, 126720, 0x20, 0x10), "123": (None,) * 4}
    text = log(f"{can_id}#0000000000000000" for can_id in expected)
    assert [j1939_fields(record) for record in decode(text)] == list(expected.values())
    rows = tshark(text.encode(), "j1939.priority", "j1939.pgn", "j1939.src_addr",
                  options=["-d", "can.subdissector,j1939"])
    assert [tuple(map(int, row)) for row in rows[:-1]] == [fields[:3] for fields in expected.values()][:-1]


class Transfer:
    """The frames of one message of the transport protocol (J1939-21, 5.10)."""

    def __init__(self, source, destination, pgn, size):
        self.source, self.destination, self.pgn = source, destination, pgn
        self.data = bytes((source + index) % 251 for index in range(size))
        count = (size + 6) // 7
        self.announce = self.control(struct.pack("<BHBB", 32 if destination == 255 else 16, size, count, 255))
        self.done = self.control(struct.pack("<BHBB", 19, size, count, 255), by_receiver=True)
        padded = self.data.ljust(7 * count, b"\xff")
        self.packets = [f"1CEB{destination:02X}{source:02X}#{index + 1:02X}{padded[7 * index:7 * index + 7].hex()}"
                        for index in range(count)]

    def control(self, head, by_receiver=False):
        addresses = bytes([self.source, self.destination] if by_receiver else [self.destination, self.source])
        return f"1CEC{addresses.hex()}#{head.hex()}{self.pgn.to_bytes(3, 'little').hex()}"

    def clear(self, count, first):
        return self.control(bytes([17, count, first, 255, 255]), by_receiver=True)

    def abort(self, by_receiver):
        return self.control(bytes([255, 3, 255, 255, 255]), by_receiver)

    def frames(self):
        if self.destination == 255:
            return [self.announce, *self.packets]
        return [self.announce, self.clear(len(self.packets), 1), *self.packets, self.done]


def assert_delivers(text, *transfers, aborts=0):
    records = decode(text)
    assert [(record["pgn"], record["source"], record["bytes"]) for record in records if record["proto"] == "j1939"] == [
        (transfer.pgn, transfer.source, transfer.data.hex()) for transfer in transfers]
    assert sum(record["proto"] == "can" for record in records) == text.count("#")
    assert findings(text).get("transport-abort", 0) == aborts


@pytest.mark.parametrize("size", [9, 14, 15, 1785])
@pytest.mark.parametrize("destination", [255, 0x20], ids=["BAM", "RTS/CTS"])
def test_a_transfer_gives_its_message_without_the_padding(size, destination):
    transfer = Transfer(0x10, destination, 0xEF00, size)
    assert_delivers(log(transfer.frames()), transfer)
    (message,) = [record for record in decode(log(transfer.frames())) if record["proto"] == "j1939"]
    assert message["destination"] == destination


def test_transfers_interleave_between_senders_receivers_and_directions():
    transfers = [Transfer(1, 255, 65226, 35), Transfer(2, 255, 65226, 30), Transfer(1, 2, 0xEF00, 20),
                 Transfer(2, 1, 0xEF00, 19), Transfer(1, 3, 65260, 17)]
    frames = [frame for turn in zip(*(transfer.frames() for transfer in transfers), strict=True) for frame in turn]
    assert_delivers(log(frames), *transfers[2:], *transfers[:2])


def test_transfers_on_two_interfaces_do_not_mix():
    one, other = Transfer(1, 255, 65226, 20), Transfer(1, 255, 65260, 17)
    text = "".join(candump([(index * 0.05, frame)], interface)
                   for index, turn in enumerate(zip(one.frames(), other.frames()))
                   for frame, interface in zip(turn, ("can0", "can1")))
    assert_delivers(text, one, other)


def test_a_shorter_message_after_a_longer_one_has_only_its_own_bytes():
    transfers = [Transfer(1, 255, 65226, 40), Transfer(2, 255, 65226, 9)]
    assert_delivers(log(transfers[0].frames() + transfers[1].frames()), *transfers)


def test_packets_that_the_receiver_asks_for_again_count_once():
    transfer = Transfer(1, 2, 0xEF00, 28)
    one, two, three, four = transfer.packets
    assert_delivers(log([transfer.announce, transfer.clear(3, 1), one, three, transfer.clear(2, 2), two, three,
                         transfer.clear(1, 4), four, transfer.clear(1, 4), four, transfer.done]), transfer)


def test_a_receiver_may_hold_a_transfer_open():
    transfer = Transfer(1, 2, 0xEF00, 9)
    assert_delivers(log([transfer.announce] + [transfer.clear(0, 255)] * 6 + transfer.frames()[1:], step=0.5), transfer)


@pytest.mark.parametrize("by_receiver", [False, True])
def test_either_end_may_abort_and_the_next_transfer_is_whole(by_receiver):
    transfer = Transfer(1, 2, 0xEF00, 20)
    assert_delivers(log(transfer.frames()[:3] + [transfer.abort(by_receiver)] + transfer.frames()), transfer, aborts=1)


def test_an_abort_ends_only_the_transfer_of_its_pgn():
    there, back = Transfer(1, 2, 0xEF00, 20), Transfer(2, 1, 0xDA00, 20)
    assert_delivers(log([there.announce, back.announce, back.abort(True)] + there.frames()[1:]), there, aborts=1)


def test_a_broadcast_that_skips_a_packet_or_starts_anew_or_stops_has_broken_off():
    transfer = Transfer(1, 255, 65226, 28)
    frames = transfer.frames()
    assert_delivers(log(frames[:2] + frames[3:]), aborts=1)
    assert_delivers(log(frames[:3] + frames), transfer, aborts=1)
    assert_delivers(log(frames[:3]) + candump([(5, frames[3]), (5.05, frames[4])]), aborts=1)


def test_a_transfer_that_the_capture_has_only_in_part_is_no_abort():
    broadcast, addressed = Transfer(1, 255, 65226, 28).frames(), Transfer(1, 2, 0xEF00, 28).frames()
    later = candump([(5, "123#00")])
    assert_delivers(log(broadcast[2:] + broadcast[:3]))
    assert_delivers(log(addressed[:3] + addressed[4:]) + later)
    assert_delivers(log(broadcast[:2]) + "DROPCOUNT: dropped 3 CAN frames on 'can0' socket (total drops 3)\n" + later)
