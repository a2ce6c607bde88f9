"""Modbus over IP: link layers, TCP reassembly, UDP, and telling Modbus from other traffic."""
import random
import struct

import pytest
from network import ACK, ETHERNET, FIN, PSH, RAW_IP, RST, Connection, ip_packet, pcap, tcp, udp
from program import analyze, decode, findings
from wire import START, ascii_frame, mbap, read, reply, rtu, write

SERVER, CLIENT = ("192.0.2.1", 502), ("192.0.2.100", 40000)
SERVER6, CLIENT6 = ("2001:db8::1", 502), ("2001:db8::64", 40000)
FRAMINGS = {
    "modbus-tcp": lambda number, pdu: mbap(number, 1, pdu),
    "modbus-rtu": lambda number, pdu: rtu(1, pdu),
    "modbus-ascii": lambda number, pdu: ascii_frame(1, pdu),
}
HTTP = (b"GET /index.html HTTP/1.1\r\nHost: plc\r\n\r\n", b"HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\n\r\n")


def ask(number, proto="modbus-tcp"):
    return FRAMINGS[proto](number, read(number, 3))


def answer(number, proto="modbus-tcp"):
    return FRAMINGS[proto](number, reply([number, 0, 0x1234]))


def polls(*numbers, proto="modbus-tcp"):
    return [message(number, proto) for number in numbers for message in (ask, answer)]


def poll(connection, *numbers, proto="modbus-tcp"):
    for number in numbers:
        connection.ask(ask(number, proto)).answer(answer(number, proto))
    return connection


def messages(records, status="ok"):
    return [bytes.fromhex(record["bytes"]) for record in records if record["status"] == status]


def assert_polls(records, *numbers, proto="modbus-tcp"):
    """The sound records are these polls, and each reply is paired with the request before it."""
    sound = [record for record in records if record["status"] == "ok"]
    assert messages(sound) == polls(*numbers, proto=proto)
    assert [record["kind"] for record in sound] == ["request", "response"] * len(numbers)
    assert [record.get("request") for record in sound[1::2]] == [record["n"] for record in sound[::2]]


def warnings(capture):
    return {finding["code"] for finding in analyze(capture)["findings"] if finding["severity"] != "info"}


def swap(packets, one, other):
    """The two packets change places, and the times stay in order."""
    packets[one], packets[other] = (packets[one][0], packets[other][1]), (packets[other][0], packets[one][1])


def rewrapped(connection, wrap):
    return [(time, wrap(packet)) for time, packet in connection.packets]


def ether_type(ip):
    return b"\x86\xdd" if ip[0] >> 4 == 6 else b"\x08\x00"


def ethernet(ip, tags=""):
    return (bytes(range(2, 14)) + bytes.fromhex(tags) + ether_type(ip) + ip).ljust(60, b"\0")


LINKS = {
    "ethernet with padding": (ETHERNET, ethernet),
    "ethernet with its checksum": (ETHERNET, lambda ip: ethernet(ip) + b"\xde\xad\xbe\xef"),
    "vlan": (ETHERNET, lambda ip: ethernet(ip, "8100 0064")),
    "qinq": (ETHERNET, lambda ip: ethernet(ip, "88a8 0001 8100 0064")),
    "cooked 1": (113, lambda ip: struct.pack(">HHH8x", 0, 1, 6) + ether_type(ip) + ip),
    "cooked 1 with vlan": (113, lambda ip: struct.pack(">HHH8xHH", 0, 1, 6, 0x8100, 100) + ether_type(ip) + ip),
    "cooked 2": (276, lambda ip: ether_type(ip) + struct.pack(">2xIHBB8x", 2, 1, 0, 6) + ip),
    "null": (0, lambda ip: struct.pack("<I", 30 if ip[0] >> 4 == 6 else 2) + ip),
    "loop": (108, lambda ip: struct.pack(">I", 24 if ip[0] >> 4 == 6 else 2) + ip),
    "raw": (RAW_IP, lambda ip: ip),
}


@pytest.mark.parametrize("link", LINKS)
def test_every_link_type_carries_ipv4_and_ipv6(link):
    link_type, wrap = LINKS[link]
    four = poll(Connection().open(), 1, 2).close()
    six = poll(Connection(SERVER6, CLIENT6, now=1).open(), 3).close()
    records = decode(pcap(rewrapped(four, wrap) + rewrapped(six, wrap), link_type))
    assert_polls(records, 1, 2, 3)
    assert [record["bus"] for record in records] == ["192.0.2.1:502"] * 4 + ["[2001:db8::1]:502"] * 2


@pytest.mark.parametrize("link_type, ends", [(228, (SERVER, CLIENT)), (229, (SERVER6, CLIENT6))])
def test_the_link_types_of_one_ip_version_are_read(link_type, ends):
    assert_polls(decode(pcap(poll(Connection(*ends), 1).packets, link_type)), 1)


def test_ipv4_and_tcp_options_are_skipped():
    def with_options(ip):
        segment = ip[20:32] + b"\x80" + ip[33:40] + bytes.fromhex("0101 080a 00000001 00000002") + ip[40:]
        return b"\x46\0" + struct.pack(">H", 24 + len(segment)) + ip[4:20] + bytes.fromhex("9404 0000") + segment
    assert_polls(decode(pcap(rewrapped(poll(Connection().open(), 1, 2), with_options))), 1, 2)


def test_ipv6_extension_headers_are_skipped():
    # Hop-by-hop, routing, a fragment that is the whole, authentication (which counts in fours), destination options.
    chain = bytes.fromhex("2b00 0104 00000000  2c01 0000" + "00" * 12 + "3300 0000 00000001"
                          "3c04 0000" + "11" * 20 + "0600 0104 00000000")

    def extended(ip):
        return ip[:4] + struct.pack(">HB", len(ip) - 40 + len(chain), 0) + ip[7:40] + chain + ip[40:]
    assert_polls(decode(pcap(rewrapped(poll(Connection(SERVER6, CLIENT6).open(), 1, 2), extended))), 1, 2)


def test_a_packet_from_before_segmentation_offload_has_no_total_length():
    assert_polls(decode(pcap(rewrapped(poll(Connection(), 1), lambda ip: ip[:2] + b"\0\0" + ip[4:]))), 1)


def test_packets_cut_anywhere_in_their_headers_are_passed_over():
    whole = [ethernet(poll(Connection(*ends), 1).packets[0][1], "8100 0064")
             for ends in ((SERVER, CLIENT), (SERVER6, CLIENT6))]
    stubs = [(0, packet[:length]) for packet in whole for length in range(len(packet) - len(ask(1)) - 8)]
    good = rewrapped(poll(Connection(client=("192.0.2.101", 40000)), 2), ethernet)
    assert messages(decode(pcap(stubs + good, ETHERNET))) == polls(2)


def test_a_retransmission_is_decoded_once_and_reported():
    connection = poll(Connection().open(), 1).ask(ask(2))
    connection.client_sequence -= len(ask(2))
    connection.ask(ask(2), after=0.3).answer(answer(2))
    assert_polls(decode(connection.pcap()), 1, 2)
    assert findings(connection.pcap()) == {"tcp-retransmission": 1}


@pytest.mark.parametrize("repeated", [1, 5, 12])
def test_a_segment_that_repeats_old_data_and_adds_new_gives_the_new(repeated):
    connection = poll(Connection().open(), 1)
    connection.client_sequence -= repeated
    connection.ask(ask(1)[-repeated:] + ask(2)).answer(answer(2))
    assert_polls(decode(connection.pcap()), 1, 2)


@pytest.mark.parametrize("handshake", [True, False])
@pytest.mark.parametrize("port", [502, 1502])
@pytest.mark.parametrize("first", [0, 2, 4], ids=["first request", "first reply", "later"])
def test_halves_that_changed_places_are_put_back(handshake, port, first):
    connection = Connection(("192.0.2.1", port))
    offset = len(connection.open().packets) if handshake else 0
    for index, message in enumerate(polls(1, 2)):
        connection.send(index % 2 == 0, message[:7]).send(index % 2 == 0, message[7:], after=0.001)
    swap(connection.packets, offset + first, offset + first + 1)
    assert_polls(decode(connection.pcap()), 1, 2)
    assert findings(connection.pcap()) == {}


def test_without_a_handshake_requests_that_the_first_one_overtook_are_not_lost():
    connection = Connection().ask(ask(1)).ask(ask(2), 0.001).ask(ask(3), 0.001)
    swap(connection.packets, 0, 2)
    connection.packets.append(connection.packets[-1])
    records = decode(connection.answer(answer(1) + answer(2) + answer(3)).pcap())
    assert sorted(messages(records)) == sorted(polls(1, 2, 3))
    assert [record.get("address") for record in records[3:]] == [1, 2, 3]


def test_a_fin_that_overtakes_the_last_reply_does_not_orphan_it():
    connection = poll(Connection().open(), 1).ask(ask(2)).send(True, flags=FIN | ACK)
    connection.answer(answer(2)).send(False, flags=FIN | ACK)
    swap(connection.packets, -2, -1)
    assert_polls(decode(connection.pcap()), 1, 2)


@pytest.mark.parametrize("proto", FRAMINGS)
def test_a_mirror_ports_copies_are_neither_messages_nor_retransmissions(proto):
    packets = poll(Connection().open(), 1, 2, proto=proto).close().packets
    capture = pcap((time + delay, packet) for time, packet in packets for delay in (0, 20e-6))
    assert_polls(decode(capture), 1, 2, proto=proto)
    assert findings(capture) == {}


def test_a_mirror_port_may_copy_a_whole_burst_after_it():
    connection = Connection().open().ask(ask(1)).ask(ask(2), 20e-6)
    connection.packets += [(time + 50e-6, packet) for time, packet in connection.packets[-2:]]
    assert findings(connection.answer(answer(1) + answer(2)).pcap()) == {}


@pytest.mark.parametrize("before_wrap", [1, 2, 8, 13, 20])
def test_sequence_numbers_wrap(before_wrap):
    connection = Connection(client_sequence=2**32 - before_wrap, server_sequence=2**31 - before_wrap).open()
    assert_polls(decode(poll(connection, 1, 2, 3).pcap()), 1, 2, 3)
    assert findings(connection.pcap()) == {}


@pytest.mark.parametrize("proto", FRAMINGS)
@pytest.mark.parametrize("lost", [5, 6], ids=["request", "reply"])
def test_a_packet_that_the_capture_lost_is_not_blamed_on_the_bus(proto, lost):
    connection = poll(Connection().open(), 1, 2, 3, 4, proto=proto)
    del connection.packets[lost]
    expected = polls(1, 2, 3, 4, proto=proto)
    del expected[lost - 3]
    assert messages(decode(connection.pcap())) == expected
    assert findings(connection.pcap()) == {"capture-loss": 1}


@pytest.mark.parametrize("into_next", range(1, 12))
def test_after_a_hole_the_next_adu_is_found_wherever_the_segment_ends(into_next):
    connection = poll(Connection().open(), 1).ask(ask(2) + ask(3)).answer(answer(2)[:9])
    del connection.packets[-1]
    connection.answer(answer(2)[9:] + answer(3)[:into_next]).send(True, flags=ACK).answer(answer(3)[into_next:])
    assert messages(decode(connection.pcap())) == polls(1) + [ask(2), ask(3), answer(3)]


@pytest.mark.parametrize("proto", FRAMINGS)
@pytest.mark.parametrize("lost", range(4), ids=["request's head", "request's tail", "reply's head", "reply's tail"])
def test_half_a_message_that_the_capture_lost_is_not_blamed_on_the_bus(proto, lost):
    connection = poll(Connection().open(), 1, proto=proto)
    for index, message in enumerate(polls(2, proto=proto)):
        connection.send(index == 0, message[:6]).send(index == 0, message[6:], after=0.001)
    del connection.packets[lost - 4]
    assert findings(poll(connection, 3, proto=proto).pcap()) == {"capture-loss": 1}


def test_registers_that_look_like_an_adu_after_a_hole_are_not_taken_for_one():
    connection = poll(Connection().open(), 1).ask(mbap(2, 1, read(0, 11))).answer(mbap(2, 1, reply(range(11)))[:9])
    del connection.packets[-1]
    connection.answer(b"\x11\x11" + mbap(9, 1, "06 0001 0002") + b"\x22" * 8).send(True, flags=ACK)
    assert messages(decode(poll(connection, 3).pcap())) == polls(1) + [mbap(2, 1, read(0, 11))] + polls(3)


def test_a_hole_that_nothing_acknowledges_is_given_up():
    connection = Connection().open()
    for number in range(1, 200):
        connection.ask(ask(number))
    del connection.packets[4]
    assert messages(decode(connection.pcap())) == [ask(number) for number in range(1, 200) if number != 2]


def test_a_short_snap_length_costs_only_the_messages_that_it_cuts():
    long_reply = mbap(2, 1, reply(range(100)))
    connection = poll(poll(Connection().open(), 1).ask(mbap(2, 1, read(0, 100))).answer(long_reply), 3)
    capture = pcap(connection.packets, snap_length=68)
    records = decode(capture)
    assert messages(records) == polls(1) + [mbap(2, 1, read(0, 100))] + polls(3)
    assert messages(records, "malformed") == [long_reply[:28]]
    assert set(findings(capture)) == {"capture-loss"}


@pytest.mark.parametrize("garbage", [b"", b"\0"])
def test_keep_alives_are_neither_data_nor_retransmissions(garbage):
    connection = poll(Connection().open(), 1)
    for _ in range(2):
        connection.client_sequence -= 1
        connection.send(True, garbage, after=5, flags=ACK).client_sequence += 1 - len(garbage)
        connection.send(False, flags=ACK)
    records = decode(poll(connection, 2).pcap())
    assert len(records) == 4 and findings(connection.pcap()) == {}


def test_a_capture_that_starts_with_a_keep_alive_has_no_fault():
    connection = poll(Connection().send(True, b"\0", flags=ACK).send(False, flags=ACK), 1, 2)
    assert_polls(decode(connection.pcap()), 1, 2)
    assert warnings(connection.pcap()) == set()


@pytest.mark.parametrize("proto", FRAMINGS)
@pytest.mark.parametrize("port", [502, 8899])
@pytest.mark.parametrize("skipped", [1, 4, 9, -2])
def test_a_capture_may_start_in_the_middle_of_a_reply(proto, port, skipped):
    connection = Connection(("192.0.2.1", port)).answer(answer(1, proto)[skipped:])
    records = decode(poll(connection, 2, 3, proto=proto).pcap())
    assert_polls(records, 2, 3, proto=proto)
    assert {record["bus"] for record in records} == {f"192.0.2.1:{port}"}
    assert warnings(connection.pcap()) == set()


def test_a_capture_that_starts_with_a_reply_still_knows_the_server():
    connection = poll(Connection(("192.0.2.1", 50200), ("192.0.2.100", 1025)).answer(answer(1)), 2)
    assert [(record["bus"], record["kind"]) for record in decode(connection.pcap())] == [
        ("192.0.2.1:50200", kind) for kind in ("response", "request", "response")]


@pytest.mark.parametrize("closed", [True, False], ids=["closed", "rebooted"])
@pytest.mark.parametrize("sequence", [1000, 990, 3_000_000_000], ids=["same", "near", "far"])
def test_a_port_may_be_used_again_with_any_sequence_number(closed, sequence):
    first = poll(Connection().open(), 1, 2)
    if closed:
        first.close()
    second = poll(Connection(client_sequence=sequence, server_sequence=sequence + 4000, now=9).open(), 1, 3)
    capture = pcap(first.packets + second.packets)
    assert_polls(decode(capture), 1, 2, 1, 3)
    assert findings(capture) == {}


@pytest.mark.parametrize("sequence", [1_000_000_000, 3_000_000_000])
def test_a_port_may_be_used_again_while_the_capture_misses_the_handshake(sequence):
    second = poll(Connection(client_sequence=sequence, server_sequence=sequence, now=9), 2, 3)
    assert_polls(decode(pcap(poll(Connection().open(), 1).packets + second.packets)), 1, 2, 3)


def test_a_master_that_reconnects_stays_on_the_same_bus():
    packets = []
    for number in range(1, 6):
        packets += poll(Connection(client=(CLIENT[0], 40000 + number), now=number).open(), number).close().packets
    (bus,) = analyze(pcap(packets))["buses"]
    assert bus["name"] == "192.0.2.1:502"
    assert [(device["unit_id"], device["requests"], device["responses"]) for device in bus["devices"]] == [(1, 5, 5)]


def test_two_masters_with_the_same_transaction_ids_are_kept_apart():
    one = Connection().ask(mbap(1, 1, read(10, 1))).answer(mbap(1, 1, reply([10])), after=0.03)
    other = Connection(client=("192.0.2.101", 40000), now=0.01).ask(mbap(1, 1, read(20, 1)))
    other.answer(mbap(1, 1, reply([20])))
    replies = decode(pcap(sorted(one.packets + other.packets)))[2:]
    assert [(record["address"], record["registers"], record["response_time"]) for record in replies] == [
        (20, [20], 0.01), (10, [10], 0.03)]


def test_a_reset_is_reported_unless_it_follows_a_fin():
    assert findings(poll(Connection().open(), 1).send(False, flags=RST).pcap()) == {"connection-reset": 1}
    assert findings(poll(Connection().open(), 1).send(True, flags=FIN | ACK).send(False, flags=RST).pcap()) == {}


def test_a_message_has_the_time_of_its_first_segment():
    connection = Connection().open().ask(ask(1)[:7], after=0.47).ask(ask(1)[7:], after=0.1)
    assert decode(connection.pcap())[0]["time"] == START + 0.5


@pytest.mark.parametrize("proto", FRAMINGS)
@pytest.mark.parametrize("port", [502, 4196])
def test_udp_is_decoded_in_every_framing_and_its_mirror_copies_are_dropped(proto, port):
    server = ("192.0.2.1", port)
    packets = [(index * 0.02 + delay, udp(*((CLIENT, server), (server, CLIENT))[index % 2], message))
               for index, message in enumerate(polls(1, 2, proto=proto)) for delay in (0, 20e-6)]
    records = decode(pcap(packets))
    assert_polls(records, 1, 2, proto=proto)
    assert {(record["bus"], record["proto"]) for record in records} == {
        (f"192.0.2.1:{port}", proto.replace("tcp", "udp"))}


def test_a_short_datagram_does_not_swallow_the_next():
    packets = [(index, udp(CLIENT, SERVER, data)) for index, data in enumerate([ask(1), ask(2)[:9], ask(3)])]
    assert [record["status"] for record in decode(pcap(packets))] == ["ok", "malformed", "ok"]


@pytest.mark.parametrize("proto", FRAMINGS)
@pytest.mark.parametrize("port", [502, 8899, 60000])
@pytest.mark.parametrize("piece", [1, 5, 300])
def test_every_framing_is_told_from_its_content_on_any_port_in_pieces_of_any_size(proto, port, piece):
    connection = Connection(("192.0.2.1", port))
    for index, message in enumerate(polls(1, 2, 3, proto=proto)):
        for at in range(0, len(message), piece):
            connection.send(index % 2 == 0, message[at:at + piece], after=0.001 if at else 0.03)
    records = decode(connection.pcap())
    assert_polls(records, 1, 2, 3, proto=proto)
    assert [(record["bus"], record["proto"]) for record in records] == [(f"192.0.2.1:{port}", proto)] * 6


@pytest.mark.parametrize("proto", FRAMINGS)
@pytest.mark.parametrize("port", [502, 8899])
@pytest.mark.parametrize("piece", [1, 300])
def test_a_converter_may_mirror_both_directions_into_one_stream(proto, port, piece):
    twin = FRAMINGS[proto](3, "06 0001 0002")
    connection = Connection(("192.0.2.1", port)).open()
    for index, message in enumerate(polls(1, 2, proto=proto) + [twin, twin]):
        for at in range(0, len(message), piece):
            connection.answer(message[at:at + piece], after=0.001 if at else (0.2, 0.02)[index % 2])
    records = decode(connection.pcap())
    assert messages(records) == polls(1, 2, proto=proto) + [twin, twin]
    assert [record.get("request") for record in records] == [None, 1, None, 3, None, 5]


@pytest.mark.parametrize("proto", FRAMINGS)
def test_a_device_that_calls_its_master_is_still_the_one_that_replies(proto):
    connection = Connection(("192.0.2.1", 9000)).open().ask(b"REGISTER 0042")
    for number in (1, 2):
        connection.send(False, ask(number, proto), after=0.5).send(True, answer(number, proto))
    assert_polls(decode(connection.pcap()), 1, 2, proto=proto)


def test_a_loop_back_test_of_any_length_may_come_a_byte_at_a_time():
    test = mbap(2, 1, "08 0000 0102 0304 0506")
    connection = poll(Connection().open(), 1)
    for byte in test:
        connection.ask(bytes([byte]), after=0.001)
    assert messages(decode(connection.pcap())) == polls(1) + [test]


@pytest.mark.parametrize("length", [0, 1, 3, 5, 7, 18, 200, 2000, 0xFFFF])
@pytest.mark.parametrize("shares_segment", [False, True])
def test_one_wrong_length_field_costs_one_message(length, shares_segment):
    wrong = ask(2)[:4] + struct.pack(">H", length) + ask(2)[6:]
    connection = poll(Connection().open(), 1)
    connection.ask(wrong + ask(3)) if shares_segment else connection.ask(wrong).ask(ask(3))
    records = decode(poll(connection.answer(answer(3)), 4).pcap())
    assert_polls(records, 1, 3, 4)
    assert messages(records, "malformed") == [wrong]


@pytest.mark.parametrize("length", range(1, 9))
def test_modbus_is_found_again_after_junk_that_comes_a_byte_at_a_time(length):
    connection = poll(Connection().open(), 1)
    for byte in b"AT+RESET"[:length] + ask(2):
        connection.ask(bytes([byte]), after=0.001)
    records = decode(connection.answer(answer(2)).pcap())
    assert_polls(records, 1, 2)
    assert messages(records, "malformed") == [b"AT+RESET"[:length]]


def test_http_on_port_502_is_shown_as_malformed():
    assert messages(decode(Connection().open().ask(HTTP[0]).answer(HTTP[1]).close().pcap()), "malformed") == list(HTTP)
    records = decode(poll(poll(Connection().open(), 1).ask(HTTP[0]).answer(HTTP[1]), 2).pcap())
    assert_polls(records, 1, 2)
    assert messages(records, "malformed") == list(HTTP)


def test_other_traffic_is_left_alone():
    generator = random.Random(1)
    web = Connection(("192.0.2.2", 80)).open().ask(HTTP[0]).answer(HTTP[1]).send(False, flags=RST)
    packets = web.packets
    for port in range(50000, 50300):
        tls = Connection(("192.0.2.3", 443), (CLIENT[0], port)).open()
        for turn in range(12):
            body = generator.randbytes(generator.randrange(1, 120))
            tls.send(turn % 2 == 0, (b"\x17\x03\x03" + struct.pack(">H", len(body)) if port % 2 else b"") + body)
        query = struct.pack(">6H", port, generator.choice([0, 0x100]), 1, 0, 0, 0) + b"\3plc\7example\0\0\1\0\1"
        packets += tls.packets + [(1, udp((CLIENT[0], port), ("192.0.2.53", 53), query))]
    for questions in range(1, 8):
        for known_answers in range(20):
            mdns = struct.pack(">6H", 0, 0, questions, known_answers, 0, 0) + b"\5_http\4_tcp\5local\0\0\x0c\0\1"
            packets.append((2, udp((f"192.0.{questions}.{known_answers}", 5353), ("224.0.0.251", 5353), mdns)))
    packets.append((3, ip_packet(CLIENT[0], SERVER[0], 1, b"\x08\0\0\0" + ask(1))))
    assert decode(pcap(packets)) == []
    assert findings(pcap(packets)) == {}


def test_modbus_is_found_on_a_connection_that_carried_something_else_for_long():
    connection = Connection(("192.0.2.1", 8899)).open()
    for _ in range(100):
        connection.ask(HTTP[0]).answer(HTTP[1])
    assert_polls(decode(poll(connection, 1, 2, proto="modbus-rtu").pcap()), 1, 2, proto="modbus-rtu")


def test_a_capture_whose_sequence_numbers_never_advance_is_decoded():
    packets = [(index * 0.02, tcp(*((CLIENT, SERVER), (SERVER, CLIENT))[index % 2], 0, 0, PSH | ACK, message))
               for index, message in enumerate(polls(1, 2, 3))]
    assert_polls(decode(pcap(packets)), 1, 2, 3)


def mangled(generator, data):
    """Pieces that cover the data, as offset and bytes: cut anywhere, some repeated or overlapping, in any order."""
    cuts = sorted({0, len(data), *(generator.randrange(len(data)) for _ in range(generator.randrange(6)))})
    spans = list(zip(cuts, cuts[1:]))
    spans += generator.choices(spans, k=generator.randrange(3))
    spans += [sorted(generator.sample(range(len(data) + 1), 2)) for _ in range(generator.randrange(3))]
    generator.shuffle(spans)
    return [(start, data[start:end]) for start, end in spans]


def random_exchange(generator):
    address = generator.randrange(60000)
    registers = [generator.choice([0, 6, generator.randrange(65536)]) for _ in range(generator.randint(1, 60))]
    return generator.choice([
        (read(address, len(registers)), reply(registers)),
        (write(address, registers), read(address, len(registers), 0x10)),
        (read(address, registers[0], 6),) * 2,
        (read(address, 1, 4), b"\x84\x02")])


@pytest.mark.parametrize("proto", FRAMINGS)
@pytest.mark.parametrize("seed", range(3))
def test_any_cutting_duplication_and_reordering_gives_the_same_messages_once_and_in_order(proto, seed):
    generator = random.Random(seed)
    packets, sent = [], {}
    for host in range(1, 41):
        server = (f"192.0.2.{host}", generator.choice([502, 1502]))
        connection = Connection(server, ("198.51.100.1", 40000), generator.choice([2**32 - 50, 7]),
                                generator.randrange(2**32), now=host * 100, packets=packets).open()
        expected = sent[f"{server[0]}:{server[1]}"] = []
        for turn in range(6):
            exchanges = [random_exchange(generator) for _ in range(generator.randint(1, 3 if "tcp" in proto else 1))]
            for side, counter in enumerate(["client_sequence", "server_sequence"]):
                batch = [FRAMINGS[proto](3 * turn + index, pdus[side]) for index, pdus in enumerate(exchanges)]
                expected += [(("request", "response")[side], message.hex()) for message in batch]
                start = getattr(connection, counter)
                for offset, piece in mangled(generator, b"".join(batch)):
                    setattr(connection, counter, start + offset)
                    connection.send(side == 0, piece, after=0.003)
                setattr(connection, counter, start + sum(map(len, batch)))
    received = {}
    for record in decode(pcap(packets)):
        received.setdefault(record["bus"], []).append((record["kind"], record["bytes"]))
    for bus, expected in sent.items():
        assert received.get(bus) == expected, bus
