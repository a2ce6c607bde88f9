"""Findings on Modbus TCP: gateways, connections, and what the capture lost."""
import pytest
from diagnosed import found, only_bus, words_of
from network import ACK, RST, SYN, Connection, pcap
from program import decode
from wire import mbap, read, reply, rtu


def poll(connection, transaction, answer_as=None, after=0.05, delay=0.01):
    connection.ask(mbap(transaction, 1, read(0, 2)), after)
    return connection.answer(mbap(transaction if answer_as is None else answer_as, 1, reply([1, 2])), delay)


def polled(count=4, connection=None, first=1):
    connection = connection or Connection().open()
    for transaction in range(first, first + count):
        poll(connection, transaction)
    return connection


def requests_of(capture):
    return [record.get("request") for record in decode(capture) if record["kind"] == "response"]


def test_a_request_that_the_server_drops_is_one_no_response():
    connection = poll(polled().ask(mbap(5, 1, read(8, 2))), 6, after=1)
    assert found(connection.pcap()) == [("warning", "no-response", 1, 1, [9])]


def test_a_request_still_open_at_the_end_is_no_fault():
    assert found(polled().ask(mbap(5, 1, read(8, 2))).pcap()) == []


@pytest.mark.parametrize("later, expected", [(0.1, []), (5, [("warning", "no-response", 1, 1, [9])])])
def test_the_last_request_of_a_connection_is_lost_if_the_capture_goes_on_for_long(later, expected):
    first = polled().ask(mbap(5, 1, read(8, 2)))
    second = polled(1, Connection(client=("192.0.2.100", 40001), now=first.now + later).open())
    assert found(pcap(first.packets + second.packets)) == expected


def test_a_client_that_hangs_up_after_its_time_out_has_lost_its_request():
    assert found(polled().ask(mbap(5, 1, read(8, 2))).close(after=1).pcap()) == [("warning", "no-response", 1, 1, [9])]


def test_a_server_that_accepts_but_never_answers_is_an_error():
    connection = Connection().open()
    for index in range(7):
        connection.ask(mbap(index, 1, read(index, 2)), 1 + index % 2 * 4).send(False, flags=ACK)
    assert found(connection.pcap()) == [("error", "no-response", 1, 6, [1, 2, 3, 4, 5, 6])]


def test_every_late_reply_counts_although_the_master_takes_each_for_the_one_it_awaits():
    connection = polled(8)
    for first in (10, 20):
        connection.ask(mbap(first, 1, read(8, 1))).ask(mbap(first + 1, 1, read(0, 2)), 1)
        connection.answer(mbap(first, 1, reply([1]))).ask(mbap(first + 2, 1, read(4, 2)), 0.001)
        connection.answer(mbap(first + 1, 1, reply([1, 2]))).answer(mbap(first + 2, 1, reply([1, 2])))
    assert found(connection.pcap()) == [("warning", "late-response", 1, 2, [17, 23])]


def test_pipelined_requests_may_be_answered_slowly_and_out_of_order():
    connection = Connection().open()
    for transaction in (1, 2, 3):
        connection.ask(mbap(transaction, 1, read(transaction, 2)), 0.001)
    connection.ask(mbap(4, 1, read(4, 2)), 0.5)
    for transaction in (3, 1, 4, 2):
        connection.answer(mbap(transaction, 1, reply([1, 2])))
    assert found(connection.pcap()) == []
    assert requests_of(connection.pcap()) == [3, 1, 4, 2]
    assert only_bus(connection.pcap())["pipelining_depth"] == 4
    assert found(connection.pcap(), "--timeout", "520ms") == [("error", "late-response", 1, 2, [1, 2])]


def test_one_burst_among_many_time_outs_does_not_hide_later_late_replies():
    connection = polled(1)
    for first in range(10, 70, 4):
        if first == 62:
            connection.ask(mbap(2, 1, read(0, 1))).ask(mbap(3, 1, read(0, 1)), 0.001)
            connection.answer(mbap(2, 1, reply([1]))).answer(mbap(3, 1, reply([1])))
        poll(connection.ask(mbap(first, 1, read(8, 1))), first + 1, after=1).answer(mbap(first, 1, reply([1])))
    assert [each[1:4] for each in found(connection.pcap())] == [("late-response", 1, 15)]


def test_a_master_that_speaks_rtu_over_tcp_gives_up_like_one_on_a_line():
    connection = Connection(server=("192.0.2.1", 8899)).open()
    for _ in range(3):
        connection.ask(rtu(1, read(0, 1)), 0.1).answer(rtu(1, reply([1]))).ask(rtu(9, read(0, 1)))
    assert found(connection.pcap()) == [("error", "no-response", 9, 2, [3, 6])]


def test_lost_requests_do_not_add_to_the_pipelining_depth():
    connection = Connection().open()
    for first in range(0, 20, 2):
        poll(connection.ask(mbap(first, 1, read(8, 1)), 2), first + 1, after=0.001)
    assert only_bus(connection.pcap())["pipelining_depth"] == 2


@pytest.mark.parametrize("change", [lambda sent: 0, lambda sent: sent << 8, lambda sent: 77, lambda sent: sent + 1],
                         ids=["zeroed", "swapped", "constant", "next"])
def test_a_gateway_that_changes_transaction_ids_is_paired_by_order_and_reported_once(change):
    connection = Connection().open()
    for transaction in (1, 2, 3, 4):
        poll(connection, transaction, change(transaction))
    assert requests_of(connection.pcap()) == [1, 3, 5, 7]
    assert found(connection.pcap()) == [("warning", "off-spec", 1, 4, [2, 4, 6, 8])]


def test_a_gateway_that_repeats_the_last_transaction_id_is_paired_by_order():
    connection = poll(poll(polled(2), 3, 2), 4, 2)
    assert requests_of(connection.pcap()) == [1, 3, 5, 7]
    assert found(connection.pcap()) == [("warning", "off-spec", 1, 2, [6, 8])]


def test_a_gateway_that_changes_the_unit_id_is_paired_by_transaction():
    capture = polled().ask(mbap(5, 1, read(0, 2))).answer(mbap(5, 255, reply([1, 2]))).pcap()
    assert found(capture) == [("warning", "off-spec", 1, 1, [10])]


def test_a_reply_that_comes_twice_is_unexpected():
    assert found(polled().answer(mbap(4, 1, reply([1, 2]))).pcap()) == [("warning", "unexpected-response", 1, 1, [9])]


def test_a_reply_that_comes_again_during_the_next_request_does_not_answer_that():
    connection = polled().ask(mbap(5, 1, read(8, 1))).answer(mbap(4, 1, reply([1, 2])))
    connection.answer(mbap(5, 1, reply([3])))
    assert requests_of(connection.pcap())[-1] == 9
    assert found(connection.pcap()) == [("warning", "unexpected-response", 1, 1, [10])]


def test_replies_to_requests_from_before_the_capture_do_not_answer_a_newer_one():
    connection = Connection().ask(mbap(0, 1, read(0, 2)))
    connection.answer(mbap(31998, 1, reply([5])) + mbap(31999, 1, reply([5, 6]))).answer(mbap(0, 1, reply([1, 2])))
    assert requests_of(connection.pcap()) == [None, None, 1]
    assert found(connection.pcap()) == []


def test_a_transaction_id_that_is_still_open_is_noted():
    connection = Connection().open().ask(mbap(7, 1, read(0, 2))).ask(mbap(7, 1, read(8, 2)), 0.001)
    connection.answer(mbap(7, 1, reply([1, 2]))).answer(mbap(7, 1, reply([3, 4])))
    assert found(connection.pcap()) == [("info", "transaction-id", None, 1, [2])]
    assert requests_of(connection.pcap()) == [1, 2]


def test_one_transaction_id_for_one_request_at_a_time_is_no_fault():
    assert found(poll(poll(Connection().open(), 0), 0).pcap()) == []


def test_a_gateways_exception_points_behind_the_gateway():
    capture = polled().ask(mbap(5, 9, read(0, 2))).answer(mbap(5, 9, "83 0b")).pcap()
    assert found(capture) == [("warning", "exception", 9, 1, [10])]
    assert "behind the gateway" in words_of("exception", capture)


def test_another_protocol_on_the_port_is_noise():
    capture = polled(2, polled().ask(b"GET / HTTP/1.1\r\n\r\n"), 5).pcap()
    assert found(capture) == [("warning", "noise", None, 1, [9])]


@pytest.mark.parametrize("delay, expected", [(0.2, [("warning", "tcp-retransmission", None, 1, [9])]), (1e-5, [])],
                         ids=["sent again", "mirrored"])
def test_a_segment_that_comes_again_is_a_retransmission_unless_a_mirror_port_copied_it(delay, expected):
    connection = polled().ask(mbap(5, 1, read(0, 2)))
    connection.now += delay
    connection.packets.append((connection.now, connection.packets[-1][1]))
    assert found(connection.answer(mbap(5, 1, reply([1, 2]))).pcap()) == expected


@pytest.mark.parametrize("by_client, severity", [(False, "warning"), (True, "info")])
def test_a_reset_is_worse_from_the_server(by_client, severity):
    assert found(polled().send(by_client, flags=RST | ACK).pcap()) == [(severity, "connection-reset", None, 1, [8])]


def test_a_refused_connection_is_reported():
    capture = Connection().send(True, flags=SYN).send(False, flags=RST | ACK).pcap()
    assert found(capture) == [("warning", "connection-reset", None, 1, [])]


def test_a_reset_after_an_orderly_close_is_no_fault():
    assert found(polled().close().send(False, flags=RST).pcap()) == []


@pytest.mark.parametrize("count, period, expected", [
    (10, 0.5, [("info", "reconnect-storm", None, 1, [18])]), (9, 0.5, []), (30, 1.2, [])])
def test_ten_connections_in_ten_seconds_are_a_storm(count, period, expected):
    packets = []
    for index in range(count):
        connection = Connection(client=("192.0.2.100", 40000 + index), now=index * period)
        packets += polled(1, connection.open()).close().packets
    assert found(pcap(packets)) == expected


@pytest.mark.parametrize("dropped", [[7], [8], [8, 9], [7, 9, 11]], ids=["request", "reply", "both", "requests"])
def test_packets_that_the_capture_lost_are_not_blamed_on_the_bus(dropped):
    connection = Connection().open()
    for transaction in range(12):
        poll(connection, transaction, after=1)
    kept = [packet for index, packet in enumerate(connection.packets) if index - 10 not in dropped]
    assert {each[:2] for each in found(pcap(kept))} == {("info", "capture-loss")}


def test_a_lost_packet_is_counted_with_its_bytes():
    packets = polled(6).packets
    del packets[8]
    assert found(pcap(packets)) == [("info", "capture-loss", None, 1, [6])]
    assert "13 bytes" in words_of("capture-loss", pcap(packets))


def test_a_short_capture_length_is_not_blamed_on_the_bus():
    connection = polled().ask(mbap(5, 1, read(0, 60))).answer(mbap(5, 1, reply(range(60))))
    capture = pcap(poll(connection, 6, after=1).packets, snap_length=96)
    assert found(capture) == [("info", "capture-loss", None, 1, [10])]


@pytest.mark.parametrize("side, note", [(0, "Only requests"), (1, "Only replies")])
def test_nothing_is_blamed_on_a_direction_that_was_not_captured(side, note):
    connection = Connection()
    for transaction in range(8):
        poll(connection, transaction, after=1)
    capture = pcap(connection.packets[side::2])
    assert found(capture) == []
    assert note in only_bus(capture)["notes"][0]
