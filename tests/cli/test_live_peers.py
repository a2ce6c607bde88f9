"""Listening while mbpoll talks to a pymodbus server, and to a mock of a converter's mirror port."""
import select
import shutil
import socket

import pytest
from live import PATIENCE, Port, listening, repeating
from program import run
from wire import mbap, read, reply, rtu

pytest.importorskip("pymodbus")
if not shutil.which("mbpoll"):
    pytest.skip("needs mbpoll", allow_module_level=True)

import peers  # noqa: E402

JSONL = ("decode", "--format", "jsonl")
REQUEST = rtu(1, read(0, 2))
RESPONSE = rtu(1, reply([10, 20]))
FRAMES = 2 * len(peers.MBPOLL_RUNS)


def may_capture():
    try:
        socket.socket(socket.AF_PACKET, socket.SOCK_RAW).close()
    except PermissionError:
        return False
    return True


def compare_with_mbpoll(records, printed):
    assert [(record["kind"], record["status"], record["unit_id"], record["function"]) for record in records] == [
        (kind, "ok", peers.UNIT, function) for function, *_ in peers.MBPOLL_RUNS for kind in ("request", "response")]
    for request, response, values in zip(records[::2], records[1::2], printed):
        assert response["request"] == request["n"]
        if response["function"] <= 4:
            assert response.get("registers", response.get("bits", [])) == values
    assert any(printed)


def test_every_frame_on_a_tee_of_a_line_is_seen_and_nothing_is_transmitted():
    passed = bytearray()

    def tee(_, data):
        passed.extend(data)
        tap.send(data)

    with Port("master") as master, Port("slave") as slave, Port("tap") as tap:
        with peers.server("rtu", str(slave.path)), listening(*JSONL, tap.source("19200"), on=tap) as bustap:
            with repeating(lambda: peers.pump(master.line, slave.line, tee), 0):
                printed = peers.run_mbpoll(str(master.path))
            bustap.stop()
        assert tap.transmitted() == b""
    compare_with_mbpoll(bustap.records(), printed)
    assert "".join(record["bytes"] for record in bustap.records()) == passed.hex()


@pytest.mark.skipif(not may_capture(), reason="needs CAP_NET_RAW")
def test_every_frame_on_the_loopback_interface_is_seen():
    with peers.server("tcp") as port, listening(*JSONL, "net:lo", "--bpf", f"tcp port {port}") as bustap:
        # Nothing but a frame shows that the capture has begun.
        with socket.create_connection((peers.HOST, int(port))) as probe:
            def answered_probe():
                probe.sendall(mbap(1, peers.UNIT, "07"))
                return probe.recv(99) and bustap.out
            bustap.wait_until(answered_probe)
        printed = peers.run_mbpoll(int(port))
        bustap.wait_until(lambda: sum(record["function"] != 7 for record in bustap.records()) >= FRAMES)
        bustap.stop()
    records = [record for record in bustap.records() if record["function"] != 7]
    compare_with_mbpoll(records, printed)
    assert {record["bus"] for record in records} == {f"{peers.HOST}:{port}"}


@pytest.mark.skipif(not may_capture(), reason="needs CAP_NET_RAW")
def test_a_wrong_bpf_filter_is_refused_with_an_example():
    with socket.create_server((peers.HOST, 0)) as server:
        result = run("decode", "net:lo", "--bpf", f"tcp port {server.getsockname()[1]} and")
    assert result.status == 2 and "tcp port 502" in result.err


def test_a_mirror_port_is_connected_again_after_an_outage_and_is_sent_nothing():
    converter = socket.create_server((peers.HOST, 0))
    address = converter.getsockname()
    with listening(*JSONL, "tcp:%s:%d" % address) as bustap:
        for count in (2, 4):
            with converter:
                assert select.select([converter], [], [], PATIENCE)[0]
                stream = converter.accept()[0]
            with stream:
                stream.sendall(REQUEST + RESPONSE)
                bustap.records(count)
                stream.shutdown(socket.SHUT_WR)
                assert stream.recv(1) == b""
            converter = socket.create_server(address)
        with converter:
            log = bustap.stop().err
    assert "closed the connection" in log and "connected again" in log
    assert [(record["kind"], record["bytes"]) for record in bustap.records()] == [
        ("request", REQUEST.hex()), ("response", RESPONSE.hex())] * 2


@pytest.mark.parametrize("source, words", [
    ("tcp:127.0.0.1:{0}", "refused"), ("tcp::{0}", "no host"), ("tcp:{0}", "no port"),
    ("tcp:127.0.0.1:{1}", "no port")])
def test_a_mirror_port_that_refuses_or_is_misnamed_is_an_error(source, words):
    with socket.socket() as bound:
        bound.bind((peers.HOST, 0))
        port = bound.getsockname()[1]
        result = run("decode", source.format(port, port + 65536))
    assert result.status == 2 and words in result.err
