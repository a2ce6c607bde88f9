"""`bustap capture`: what it writes, read back by bustap, by Wireshark's tools and by the format's description."""
import itertools
import json
import math
import os
import random
import resource
import struct
import subprocess
from pathlib import Path

import pytest
from live import Port, listening, wait_until
from network import Connection, Pcapng, padded
from program import BUSTAP, ROOT, SAMPLES, decode, findings, output, run, run_on
from wire import START, Line, ascii_frame, candump, mbap, read, reply, rtu

VERSION_1 = ROOT / "tests/data/recording-v1.pcapng"
RECORDING = Path("out.pcapng")
REQUEST, RESPONSE = rtu(1, read(0, 2)), rtu(1, reply([10, 20]))
DROPPED = "DROPCOUNT: dropped 3 CAN frames on 'can0' socket (total drops 3)\n"
ENTERPRISE = struct.pack("<I", 32473)


def polls(count, refused=()):
    """Poll N reads address N, and begins N + 1 seconds after the start."""
    line = Line()
    for number in range(count):
        line.send(rtu(1, read(number, 1)), after=number + 1 - line.now)
        line.send(rtu(1, "8302" if number in refused else reply([number])), after=0.005)
    return line


def in_pieces(line, timer=0.016):
    """The log of an adapter that hands over what it has by a timer, so that a read can hold parts of two frames."""
    coarse = Line()
    for tick, piece in itertools.groupby(line.reads, key=lambda each: math.ceil(each[0] / timer)):
        coarse.reads.append((tick * timer, b"".join(data for _, data in piece)))
    return coarse.log()


def network(count):
    connection = Connection().open()
    for number in range(count):
        connection.ask(mbap(number, 1, read(number, 1)), after=0.99).answer(mbap(number, 1, reply([number])))
    return connection.close().pcap()


def cyclic(count, first=0):
    return candump((number + 1.5, f"100#{number:04X}") for number in range(first, count))


CAPTURES = {
    "damage": polls(3).send(REQUEST).send(RESPONSE[:-1] + b"?").send(random.Random(1).randbytes(700)).log(),
    "strays": Line().send(b"\0" + REQUEST + b"\xFF").send(b"\0" + RESPONSE).send(REQUEST[:5]).log(),
    "echo": Line().send(REQUEST).send(REQUEST, 0).send(RESPONSE).send(REQUEST).send(REQUEST, 0).send(RESPONSE).log(),
    "ascii": Line().send(ascii_frame(1, read(0, 1))).send(ascii_frame(1, reply([5]))).log(),
    "coarse": in_pieces(polls(20, refused={7})),
    "sluggish": in_pieces(polls(40), timer=0.3),
    "untimed": (REQUEST + RESPONSE) * 5,
    "tcp": network(20),
    "can": cyclic(10) + DROPPED + cyclic(20, first=13) + DROPPED,
    "can kinds": candump(enumerate(["00000123#AB", "321#R4", "456##3" + "5A" * 12, "20000040#0000000000000000"])),
    **{path.name: path.read_bytes() for path in SAMPLES.iterdir() if path.suffix in (".log", ".pcap", ".pcapng")},
}


def source(content, name="source"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return Path(name)


def record(*arguments, to=RECORDING):
    result = run("capture", *arguments, "-w", to)
    assert result.status == 0, result.err
    return to


def ring(*arguments):
    record(*arguments, to="ring.pcapng")
    return sorted(Path().glob("ring_*"))


def refusal(*arguments):
    result = run("capture", *arguments)
    assert result.status == 2
    return result.err


def results(*arguments):
    """Of `decode` and `analyze`."""
    frames, report = run("decode", "--format", "jsonl", *arguments), run("analyze", "--format", "json", *arguments)
    assert frames.status == report.status == 0, frames.err
    return [json.loads(line) for line in frames.out.splitlines()], json.loads(report.out)


def tool(*command):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True).stdout


def tshark(path, *fields):
    lines = tool("tshark", "-r", path, "-T", "fields", *(f"-e{field}" for field in fields)).splitlines()
    return [tuple(line.split("\t")) for line in lines]


def field(records, name):
    return [each.get(name) for each in records]


@pytest.mark.parametrize("name", CAPTURES)
def test_a_recording_and_the_recording_of_that_give_the_results_of_the_original(name):
    original = source(CAPTURES[name])
    expected = results(original)
    assert expected[0] and results(record(original)) == expected
    assert record(RECORDING, to=Path("again.pcapng")).read_bytes() == RECORDING.read_bytes()


@pytest.mark.parametrize("names", ["coarse tcp", "can coarse", "tcp can", "coarse damage can tcp", "untimed tcp"])
def test_several_sources_replay_in_the_same_order(names):
    paths = [source(CAPTURES[name], name) for name in names.split()]
    assert results(record(*paths)) == results(*paths)


def test_the_line_settings_and_the_bit_rate_are_kept():
    paths = [source(CAPTURES[name], name) for name in ("coarse", "can")]
    settings = ("--serial", "9600,8E1", "--bitrate", 125000)
    assert results(record(*paths, *settings)) == results(*paths, *settings)


@pytest.mark.parametrize("names", ["coarse", "can", "tcp", "coarse can tcp"])
def test_count_ends_the_recording_at_that_frame(names):
    paths = [source(CAPTURES[name], name) for name in names.split()]
    assert field(decode(record(*paths, "--count", 7)), "bytes") == field(results(*paths)[0][:7], "bytes")


def test_a_recording_can_be_piped():
    piped = subprocess.run([BUSTAP, "capture", source(CAPTURES["coarse"]), "-w", "-"], capture_output=True, check=True)
    assert run("decode", "-", stdin=piped.stdout).out == output(Path("source"), "decode")


# Wireshark's tools


def test_editcap_keeps_the_frames_and_the_losses_between_them():
    record(source(CAPTURES["coarse"]), source(cyclic(10) + DROPPED + cyclic(20, first=13), "can"))
    tool("editcap", RECORDING, "edited")
    assert decode(Path("edited")) == decode(RECORDING)
    assert findings(Path("edited")) == findings(RECORDING) and findings(RECORDING)["capture-loss"] == 1


def test_frames_that_editcap_cuts_out_keep_their_bytes_and_stay_near_their_times():
    whole = decode(record(source(CAPTURES["coarse"]), "--serial", "9600,8N1"))
    tool("editcap", "-r", RECORDING, "edited", "3-5", "28-33")
    expected = whole[2:5] + whole[27:33]
    kept = decode(Path("edited"))
    assert field(kept, "bytes") == field(expected, "bytes")
    assert field(kept, "time") == pytest.approx(field(expected, "time"), abs=0.02, rel=0)


def test_stock_wireshark_sees_modbus_with_its_directions_and_can():
    write = rtu(1, "0600010003")
    line = Line().send(REQUEST).send(RESPONSE).send(write, 0.4).send(write).send(rtu(0, "0600010003"), 0.4)
    line.send(rtu(9, read(0, 1)), 0.4).send(rtu(9, "8302")).send(b"\x13\x37\x42", 0.4)
    line.send(ascii_frame(4, read(0, 1, 4)), 0.4).send(ascii_frame(4, reply([77], 4)))
    record(source(line.log()), source(candump([(9, "123#11"), (10, "1811B4FA##1" + "00" * 12)]), "can"))
    rows = tshark(RECORDING, "_ws.malformed", "_ws.col.Protocol", "modbus.request_frame", "modbus.regval_uint16",
                  "can.id", "_ws.col.Info")
    assert not any(row[0] for row in rows)
    assert [row[5].split(":")[0].strip() for row in rows if row[1] == "Modbus/UDP"] == [
        "Query", "Response", "Query", "Response", "Query", "Query", "Response", "Query", "Response"]
    assert [rows[1][2:4], rows[9][2:4]] == [("1", "10,20"), ("9", "77")]
    assert [(row[1], row[4]) for row in rows[10:]] == [("CAN", str(0x123)), ("CANFD", str(0x1811B4FA))]


def test_stock_wireshark_finds_nothing_malformed_in_the_samples():
    record(*(SAMPLES / name for name in CAPTURES if (SAMPLES / name).exists()))
    rows = tshark(RECORDING, "_ws.malformed", "frame.number")
    assert len(rows) > 500 and [row for row in rows if row[0]] == []


# Rings and triggers


@pytest.mark.parametrize("names", ["sluggish", "tcp", "can", "sluggish can tcp"])
def test_a_ring_keeps_to_its_size_and_joins_to_the_whole(names):
    paths = [source(CAPTURES[name], name) for name in names.split()]
    files = ring(*paths, "--serial", "9600,8N1", "--ring-size", 1024)
    assert len(files) > 1 and max(path.stat().st_size for path in files) <= 1024
    assert results(source(b"".join(path.read_bytes() for path in files))) == results(*paths, "--serial", "9600,8N1")


def test_a_ring_by_time_keeps_its_newest_files_and_no_other_is_deleted():
    other = source("", "ring_00001_20200101000000.pcapng")
    files = ring(source(cyclic(50)), "--ring-time", "10s", "--ring-files", 2)
    # START is 2023-11-14 22:13:20 UTC.
    assert files == [other, Path("ring_00004_20231114221351.pcapng"), Path("ring_00005_20231114221401.pcapng")]
    assert field(decode(files[1]), "bytes") == [f"{number:04x}" for number in range(30, 40)]


def test_a_trigger_keeps_a_file_around_each_finding():
    files = ring(source(polls(90, refused={21, 61}).log()), "--trigger", "finding == exception", "--before", "3.5s",
                 "--after", "2.5s")
    assert [sorted(set(field(decode(path), "address"))) for path in files] == [[*range(18, 24)], [*range(58, 64)]]


@pytest.mark.parametrize("trigger", ["id == 0x100 && bytes == 0064", "proto == modbus-rtu && address == 100"])
def test_a_trigger_keeps_all_buses_whichever_fires_it(trigger):
    paths = source(polls(200).log(), "line"), source(cyclic(200), "can"), source(network(200), "net")
    [kept] = ring(*paths, "--trigger", trigger, "--before", "5s", "--after", "5s")
    frames = decode(kept)
    assert all(96 <= time - START <= 106.5 for time in field(frames, "time"))
    assert all(field(frames, "proto").count(proto) >= 10 for proto in ("modbus-rtu", "modbus-tcp", "can"))


def test_a_trigger_that_never_fires_writes_nothing_and_says_so():
    assert "never fired" in run("capture", source(cyclic(5)), "-w", RECORDING, "--trigger", "id == 7").err
    assert not list(Path().glob("out*"))


# What must not be written to


def test_an_existing_file_is_replaced_only_with_force():
    RECORDING.write_text("precious")
    assert "--force" in refusal(source(cyclic(5)), "-w", RECORDING)
    assert "missing" in refusal("missing", "-w", RECORDING, "--force")
    assert RECORDING.read_text() == "precious"
    assert len(decode(record("source", "--force"))) == 5


@pytest.mark.parametrize("command", ["source -w source", "source -w link", "- -w source <source",
                                     "source -w - >>source", "ring_* -w ring.pcapng --ring-time 1h"])
def test_the_source_is_never_written_to(command):
    [first] = ring(source(cyclic(5)), "--ring-time", "1h")
    Path("link").symlink_to("source")
    before = first.read_bytes(), Path("source").read_bytes()
    done = subprocess.run(["sh", "-c", f'"$0" capture --force {command}', BUSTAP], capture_output=True, text=True)
    assert done.returncode == 2 and "is also the source" in done.stderr
    assert (first.read_bytes(), Path("source").read_bytes()) == before


def test_a_tty_is_never_written_to():
    with Port("port") as port:
        assert "device" in refusal(source(cyclic(5)), "-w", port.path, "--force")
        done = subprocess.run([BUSTAP, "capture", "source", "-w", "-"], stdout=port.device, stderr=subprocess.PIPE)
        assert done.returncode == 2 and port.transmitted() == b""


@pytest.mark.parametrize("arguments, complaint", [
    ("-w nowhere/out", "No such file"), ("-w nowhere/out --ring-size 1M", "No such file"), ("-w .", "folder"),
    ("-w . --ring-size 1M", "file name"), ("-w - --ring-time 1h", "file name"), ("-w out --ring-files 2", "goes with"),
    ("-w out --before 1", "--trigger"), ("-w out --trigger colour==red", "colour")])
def test_a_mistake_is_refused_before_anything_is_written(arguments, complaint):
    assert complaint in refusal(source(cyclic(5)), *arguments.split())
    assert os.listdir() == ["source"]


# Bad ends


def test_a_full_disk_is_an_error_that_leaves_whole_blocks():
    assert "No space left" in refusal(source(polls(60).log()), "-w", "/dev/full")
    done = subprocess.run([BUSTAP, "capture", "source", "-w", RECORDING], capture_output=True, text=True,
                          preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5001, 5001)))
    assert done.returncode == 2 and "File too large" in done.stderr
    assert run("decode", RECORDING).err == ""
    kept = field(decode(RECORDING), "bytes")
    assert len(kept) > 20 and kept == field(decode(Path("source")), "bytes")[:len(kept)]


def test_a_killed_capture_leaves_the_frames_that_it_had_heard():
    with Port("port") as port, listening("capture", port.source(), "-w", RECORDING, on=port) as listener:
        wait_until(RECORDING.exists)
        for frame in (REQUEST, RESPONSE):
            port.send(frame)
            wait_until(lambda: frame in RECORDING.read_bytes())
        listener.process.kill()
        listener.wait()
    assert run("decode", RECORDING).err == ""
    assert field(decode(RECORDING), "bytes") == [REQUEST.hex(), RESPONSE.hex()]


def test_a_pipe_that_never_pauses_is_flushed_too():
    with subprocess.Popen([BUSTAP, "capture", "-", "-w", RECORDING], stdin=subprocess.PIPE, bufsize=0) as process:
        def size_after_a_frame():
            process.stdin.write(cyclic(1).encode())
            return RECORDING.stat().st_size if RECORDING.exists() else 0

        wait_until(lambda: size_after_a_frame() > 500)
        assert RECORDING.stat().st_size < 64 * 1024  # which is when a full buffer would be written


# The format


def by_hand(description, *notes):
    """A recording as docs/recordings.md describes it, with packets a second apart."""
    file = Pcapng().interface(252, {2: b"line", 9: b"\x09", 2988: ENTERPRISE + description})
    for second, each in enumerate(notes):
        data = struct.pack(">HH", 12, 4) + padded(b"data") + bytes(4)
        file.packet(0, (int(START) + second) * 10**9, data, {2989: ENTERPRISE + b"bustap\0" + each})
    return file.data


def test_a_recording_written_from_the_description_is_read_and_unknown_parts_are_skipped():
    ten_milliseconds = bytes.fromhex("80dac409")  # 2 × 10,000,000 in LEB128
    unknown_event = bytes([9, 0, 0, 1])
    frames = decode(by_hand(b"bustap 1 line=9600,8N1 later=word",
                            b"\x08" + REQUEST + unknown_event + b"\0\x08" + ten_milliseconds))
    assert field(frames, "bytes") == [REQUEST.hex()]
    assert frames[0]["time"] == pytest.approx(START + 0.010 - 8 * 10 / 9600, abs=2e-6, rel=0)


def test_a_newer_version_is_refused():
    result = run_on(by_hand(b"bustap 2", b"\x08" + REQUEST), "decode")
    assert (result.status, result.out) == (2, "") and "version 2" in result.err and "update bustap" in result.err


def test_version_1_stays_readable():
    frames = decode(VERSION_1)
    line = [frame for frame in frames if frame["bus"] == "line"]
    assert field(line, "bytes") == [frame.hex() for number in range(4)
                                    for frame in (rtu(1, read(number, 1)), rtu(1, reply([number])))]
    assert field(line, "kind") == ["request", "response"] * 4
    assert line[0]["time"] == pytest.approx(START + 1, abs=2e-6, rel=0)
    assert [(frame["time"] - START, frame["id"], frame["bytes"]) for frame in frames if frame["bus"] == "can0"] == [
        (1.5, 0x100, "0000"), (2.5, 0x100, "0001"), (6.5, 0x100, "0005")]
    assert findings(VERSION_1)["capture-loss"] == 1


def test_a_torn_recording_gives_what_is_whole_with_a_warning():
    result = run_on(VERSION_1.read_bytes()[:-10], "decode")
    assert result.status == 0 and "cut short" in result.err
    assert len(result.out.splitlines()) == 10


@pytest.mark.parametrize("seed", range(4))
def test_damage_never_crashes_it(seed):
    rng = random.Random(seed)
    for _ in range(10):
        data = bytearray(VERSION_1.read_bytes())
        for _ in range(rng.choice([1, 3, 10])):
            data[rng.randrange(len(data))] = rng.choice([0, 1, 0x7F, 0x80, 0xFF, rng.randrange(256)])
        assert run_on(bytes(data), "capture", "--force", "-w", RECORDING).status in (0, 2)
