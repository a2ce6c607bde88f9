"""serial: on ptys, which have the tty layer of a real port, but no parity and no pace."""
import json
import os
import shutil
import signal
import socket
import subprocess
import termios
import time
from pathlib import Path

import pytest
from live import Port, listening, repeating, wait_until
from program import BUSTAP, decode, findings, run
from wire import ascii_frame, read, reply, rtu

REQUEST = rtu(1, read(0, 2))
RESPONSE = rtu(1, reply([10, 20]))
JSONL = ("decode", "--format", "jsonl")


@pytest.fixture
def port():
    with Port("a") as opened:
        yield opened


@pytest.fixture
def second():
    with Port("b") as opened:
        yield opened


def outline(records):
    return [(record["kind"], record["status"], bytes.fromhex(record["bytes"])) for record in records]


EXCHANGE = [("request", "ok", REQUEST), ("response", "ok", RESPONSE)]


@pytest.mark.parametrize("settings, baud, flags", [
    ("256000,8N1", 256000, 0), ("1200,8O1", 1200, termios.PARODD), ("19200,7E2", 19200, termios.CSTOPB),
    ("76800", 76800, 0)])
def test_the_port_gets_any_rate_and_format(port, settings, baud, flags):
    with listening(*JSONL, port.source(settings), on=port):
        assert port.baud() == baud
        assert port.settings()[2] & (termios.PARODD | termios.CSTOPB | termios.CRTSCTS) == flags


def test_a_port_without_settings_takes_those_of_the_serial_option(port):
    with listening(*JSONL, f"serial:{port.path}", "--serial", "57600,8N1", on=port):
        assert port.baud() == 57600


def test_every_byte_value_and_what_looks_like_an_error_mark_arrive_unchanged_and_are_not_echoed(port):
    registers = [[0xFF00, 0x41FF, 0xFFFF, 0xFF00, 0x00FF], range(0x0001, 0x8000, 0x0202), range(0x8081, 65536, 0x0202)]
    frames = [frame for each in registers for frame in (rtu(1, read(0, len(each))), rtu(1, reply(each)))]
    with listening(*JSONL, port.source(), on=port) as bustap:
        port.send(b"".join(frames))
        assert [(status, data) for _, status, data in outline(bustap.records(6))] == [("ok", each) for each in frames]
        assert port.transmitted() == b""


@pytest.mark.parametrize("data, status", [
    (REQUEST, "ok"), (ascii_frame(1, read(0, 2)), "ok"), (RESPONSE[:-1] + b"\x55", "bad-checksum"),
    (bytes.fromhex("f3 9c e7"), "noise"), (b"\x00", "noise"), (b"\xff", "noise")])
def test_the_last_thing_on_the_line_is_printed_without_anything_following_it(port, data, status):
    with listening(*JSONL, port.source(), on=port) as bustap:
        port.send(REQUEST + RESPONSE + REQUEST)
        bustap.records(3)
        port.send(data)
        assert outline(bustap.records(4))[3][1:] == (status, data)


def test_a_frame_has_the_time_of_day_at_which_it_came(port):
    with listening(*JSONL, port.source("1000000"), on=port) as bustap:
        before = time.time()
        port.send(REQUEST)
        assert before - 0.1 < bustap.records(1)[0]["time"] < time.time()


def test_a_second_bustap_is_refused_and_leaves_the_first_alone(port):
    with listening(*JSONL, port.source("19200"), on=port) as bustap:
        refused = run("decode", port.source("4800"))
        assert refused.status == 2 and "in use" in refused.err
        assert port.baud() == 19200 and port.is_taken()
        port.send(REQUEST + RESPONSE)
        assert outline(bustap.records(2)) == EXCHANGE


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_flushes_reports_and_restores_the_port(port, how):
    before = port.settings()
    with listening("analyze", "--format", "json", port.source("256000,8O2"), on=port) as bustap:
        port.send(REQUEST + RESPONSE)
        report = json.loads(bustap.stop(how).out)
    assert (report["buses"][0]["frames"], report["findings"]) == (2, [])
    assert port.settings() == before and not port.is_taken()


def test_duration_ends_a_silent_capture_and_restores_the_port(port):
    before = port.settings()
    result = run("decode", port.source("256000,8O2"), "--duration", "0.1")
    assert (result.status, result.out) == (0, "")
    assert port.settings() == before


def test_count_ends_the_capture(port):
    with listening(*JSONL, port.source(), "--count", 3, on=port) as bustap:
        port.send((REQUEST + RESPONSE) * 4)
        assert bustap.wait().status == 0
        assert outline(bustap.records()) == (EXCHANGE * 2)[:3]


def test_the_port_is_restored_when_a_later_source_cannot_be_opened(port):
    before = port.settings()
    assert run("decode", port.source("256000"), "serial:missing,9600").status == 2
    assert port.settings() == before and not port.is_taken()


@pytest.mark.parametrize("command", [["decode"], ["values"], ["capture", "-w", "-"]])
def test_a_closed_pipe_ends_it_quietly(port, command):
    reader, writer = os.pipe()
    os.close(reader)
    with listening(*command, port.source(), on=port, stdout=writer) as bustap:
        os.close(writer)
        with repeating(lambda: port.send(REQUEST + RESPONSE), 0.05):
            result = bustap.wait()
    assert result.status == 0 and "error" not in result.err


def test_an_unplugged_port_is_reported_and_listened_to_again_when_it_returns(port):
    with listening("capture", port.source("19200"), "-w", "out.pcapng", on=port) as bustap:
        port.send(REQUEST + RESPONSE + REQUEST)
        bustap.wait_until(lambda: Path("out.pcapng").exists() and Path("out.pcapng").read_bytes().count(REQUEST) == 2)
        port.unplug()
        bustap.wait_for_log("has gone")
        port.plug()
        bustap.wait_for_log("is back")
        assert port.baud() == 19200
        port.send(REQUEST + RESPONSE)
        bustap.stop()
    assert outline(decode(Path("out.pcapng"))) == EXCHANGE + EXCHANGE[:1] + EXCHANGE
    assert findings(Path("out.pcapng")) == {"capture-loss": 1}


def test_ctrl_c_ends_it_while_the_port_is_unplugged(port):
    with listening(*JSONL, port.source(), on=port) as bustap:
        port.unplug()
        bustap.wait_for_log("has gone")
        bustap.stop()


@pytest.mark.parametrize("name", ["{0}+{1}", "a+b"])
def test_two_ports_form_one_bus(port, second, name):
    with listening(*JSONL, f"serial:{name.format(port.path, second.path)},9600,8N1", on=second) as bustap:
        for count, (side, frame) in enumerate([(port, REQUEST), (second, RESPONSE)] * 2, 1):
            side.send(frame)
            records = bustap.records(count)
    assert outline(records) == EXCHANGE * 2
    assert [record.get("request") for record in records] == [None, 1, None, 3]
    assert len({record["bus"] for record in records}) == 1


def test_a_plus_sign_in_the_name_of_one_port_is_part_of_it():
    with Port("usb-RS485+CAN-if00") as port, listening(*JSONL, port.source(), on=port) as bustap:
        port.send(REQUEST + RESPONSE)
        assert outline(bustap.records(2)) == EXCHANGE


def test_several_sources_are_buses_of_their_own_merged_by_time(port, second):
    with listening(*JSONL, port.source("1000000"), second.source("1000000"), on=second) as bustap:
        for frame in [REQUEST, RESPONSE] * 5:
            for line in (second, port):
                line.send(frame)
                time.sleep(0.004)
        records = bustap.records(20)
    for line in (port, second):
        assert outline(record for record in records if record["bus"] == str(line.path)) == EXCHANGE * 5
    times = [record["time"] for record in records]
    assert times == sorted(times)


def test_what_a_slow_reader_of_the_output_costs_is_capture_loss_and_nothing_else(port):
    exchange = rtu(1, read(0, 125)) + rtu(1, reply(range(125)))
    last = rtu(2, read(0, 2)) + rtu(2, reply([1, 2]))
    reader, writer = os.pipe()
    with open(reader, "rb") as pipe, listening("capture", port.source("1000000"), "-w", "-", on=port,
                                               stdout=writer) as bustap:
        os.close(writer)
        # More than the queue's 8 MiB, and as much again for the batch that is being worked on.
        port.send(exchange * (17 * 2**20 // len(exchange)))
        wait_until(lambda: port.number(termios.FIONREAD) == 0)
        bustap.gather(pipe, bustap.out)
        bustap.wait_for_log("too slowly")
        port.send(last)
        bustap.stop()
    assert set(findings(bytes(bustap.out))) == {"capture-loss"}
    assert b"".join(data for *_, data in outline(decode(bytes(bustap.out), "--filter", "unit_id == 2"))) == last


@pytest.mark.parametrize("source, words", [
    ("serial:", "bustap interfaces"), ("serial:,9600", "bustap interfaces"), ("net:", "bustap interfaces"),
    ("serial:missing,9600", "No such file"), ("serial:a,fast", "9600,8N1"), ("serial:a,9600,9X1", "parity"),
    ("serial:a+missing,9600", "missing: No such file"), ("serial:a+a,9600", "twice"),
    ("serial:file,9600", "not a serial port"), ("serial:a:9600", "serial:a,9600")])
def test_a_wrong_source_says_what_is_wrong(port, source, words):
    Path("file").write_bytes(REQUEST)
    result = run("decode", source)
    assert (result.status, result.out) == (2, "") and words in result.err


@pytest.mark.skipif(os.geteuid() != 0 or not shutil.which("setpriv"), reason="needs root and setpriv")
@pytest.mark.parametrize("source, words", [
    (["serial:{pty},9600"], "usermod -aG dialout"), (["net:lo", "--bpf", "tcp port {own}"], "CAP_NET_RAW")])
def test_permission_denied_names_the_group_or_the_capability(port, source, words):
    shutil.chown(port.path, group="dialout")
    # By its descriptor, since nobody may be unable to reach the program's folder.
    with open(BUSTAP, "rb") as program, socket.create_server(("127.0.0.1", 0)) as own:
        source = [word.format(pty=port.path.resolve(), own=own.getsockname()[1]) for word in source]
        command = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups", f"/proc/self/fd/{program.fileno()}",
                   "decode", "--duration", "1", *source]
        result = subprocess.run(command, capture_output=True, text=True, pass_fds=[program.fileno()])
    assert result.returncode == 2 and "Permission denied" in result.stderr and words in result.stderr


def test_interfaces_lists_the_loopback_interface():
    listed = json.loads(run("interfaces", "--format", "json").out)["interfaces"]
    assert {"source": "net:lo", "description": "loopback", "state": "up"} in listed
    assert "net:lo" in run("interfaces").out
