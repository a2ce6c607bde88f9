"""Live capture from Linux's own SocketCAN and 16550 drivers, in one boot of a virtual machine."""
import json
import os
import platform
import re
from pathlib import Path

import pytest
from guest import Unavailable, booted, host
from program import BUSTAP, analyze, decode, findings
from wire import read, reply, rtu

# As cansend takes them, and what each is by its manual and linux/can/error.h.
FRAMES = {
    "123#1122334455667788": ("data", 0x123, False, "1122334455667788"),
    "00000123#AB": ("data", 0x123, True, "ab"),
    "7FF#": ("data", 0x7FF, False, ""),
    "321#R4": ("remote", 0x321, False, ""),
    "456##1" + "5A" * 48: ("data", 0x456, False, "5a" * 48),
    "20000040#0000000000000000": ("error", 0x40, False, "00" * 8),
}


@pytest.fixture(scope="module")
def machine(tmp_path_factory):
    if platform.machine() != "x86_64" or platform.freedesktop_os_release()["ID"] != "debian":
        pytest.skip("the guest is Debian's x86-64 kernel, which runs this machine's programs")
    if b"libasan" in Path(BUSTAP).read_bytes():
        pytest.skip("a sanitizer build is too slow in an emulator; the optimised build runs this")
    try:
        with booted(tmp_path_factory.mktemp("guest")) as started:
            yield started
    except Unavailable as reason:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(str(reason))


@pytest.fixture
def guest(machine):
    machine.sh("rm -f /share/*", ip("add vcan0 up mtu 72 type vcan"))
    yield machine
    machine.sh("kill -9 $tap $live $dump 2>/dev/null; wait; unset tap live dump", ip("del vcan0"))
    machine.sh(ip("set can0 down"), ip("set can1 down"))


def ip(arguments):
    return f"{host('ip')} link {arguments}"


def cansend(*frames, to="vcan0"):
    return " && ".join(f"{host('cansend')} {to} {frame}" for frame in frames)


def start(name, command):
    """In the background, with its output in NAME.out and NAME.err, and its process id in $NAME."""
    return f"{{ {command} >{name}.out 2>{name}.err & {name}=$!; }}"


def stop(name):
    return f"kill -TERM ${name} && wait ${name}"


def record(source, under=""):
    """The file is created once the source is open."""
    return start("tap", f"{under} {host(BUSTAP)} capture {source} -w tap.pcapng") + " && await '[ -s tap.pcapng ]'"


def logged(text):
    return f"await 'grep -q \"{text}\" tap.err'"


def recorded(guest, field="bytes"):
    return [frame[field] for frame in decode(guest.share / "tap.pcapng")]


def summary(records):
    return [(frame["kind"], frame["id"], frame.get("extended", False), frame.get("bytes", "")) for frame in records]


def refusal(guest, source):
    return guest.sh(f"{host(BUSTAP)} decode {source}; [ $? = 2 ]")


def test_every_kind_of_can_frame_is_seen_and_recorded_and_none_is_sent(guest):
    guest.sh(start("live", f"{host(BUSTAP)} decode can:vcan0 --format jsonl"), record("can:vcan0"),
             "await 'grep -q listen-only live.err'", cansend(*FRAMES), stop("live"), stop("tap"))
    live = [json.loads(line) for line in (guest.share / "live.out").read_text().splitlines()]
    assert summary(live) == list(FRAMES.values())
    assert live[-1]["findings"] == ["bus-off"]
    assert decode(guest.share / "tap.pcapng") == live
    assert guest.sh("cat /sys/class/net/vcan0/statistics/tx_packets") == str(len(FRAMES))


def test_times_are_the_kernels_however_late_the_frames_are_read(guest):
    guest.sh(start("dump", f"{host('candump')} -L -n 2 vcan0"), "await 'grep -q vcan0 /proc/net/can/rcvlist_all'",
             record("can:vcan0"), "kill -STOP $tap", cansend("100#01", "100#02"), "wait $dump", "kill -CONT $tap",
             stop("tap"))
    times = [float(time) for time in re.findall(r"\((.*)\)", (guest.share / "dump.out").read_text())]
    assert len(times) == 2 and recorded(guest, "time") == pytest.approx(times, abs=2e-6, rel=0)


@pytest.mark.parametrize("more", [0, 1], ids=["at the end", "before a frame"])
def test_frames_that_the_kernel_dropped_are_counted(guest, more):
    sent = 1500
    # Without the capability, the socket's buffer is held to the system's limit of a few hundred frames.
    guest.sh(record("can:vcan0", under=f"{host('setpriv')} --bounding-set -net_admin"), "kill -STOP $tap",
             f"{host('cangen')} vcan0 -g 0 -I 100 -L 1 -n {sent}", "kill -CONT $tap",
             "await '[ $(wc -c <tap.pcapng) -gt 1000 ]'", *[cansend("200#")] * more, stop("tap"))
    seen = recorded(guest, "id").count(0x100)
    [loss] = [each for each in analyze(guest.share / "tap.pcapng")["findings"] if each["code"] == "capture-loss"]
    assert 0 < seen < sent and loss["count"] == 1 and str(sent - seen) in loss["message"].replace(",", "")


def test_an_interface_that_is_missing_down_or_not_can_is_refused_with_the_remedy(guest):
    assert "bustap interfaces" in refusal(guest, "can:can9")
    assert "no such CAN interface" in refusal(guest, "can:lo")
    assert "ip link set can0 up type can bitrate" in refusal(guest, "can:can0")
    guest.sh(ip("set vcan0 down"))
    assert "`sudo ip link set vcan0 up`" in refusal(guest, "can:vcan0")


@pytest.mark.parametrize("away, back", [("set vcan0 down", "set vcan0 up"), ("del vcan0", "add vcan0 up type vcan")])
def test_capture_goes_on_when_an_interface_returns_and_keeps_what_came_just_before(guest, away, back):
    guest.sh(record("can:vcan0"), "kill -STOP $tap", cansend("100#01"), ip(away), "kill -CONT $tap",
             logged("waiting for it"), ip(back), logged("is back"), cansend("100#02"), stop("tap"))
    assert recorded(guest) == ["01", "02"]
    assert findings(guest.share / "tap.pcapng") == {"capture-loss": 1}


def test_a_controller_that_acknowledges_gets_a_warning_whose_command_works(guest):
    guest.sh(ip("set can0 up type can bitrate 125000 listen-only off"), ip("set can1 up type can bitrate 125000"),
             record("can:can0"), stop("tap"), "rm tap.pcapng")
    [remedy] = re.findall(r"is not listen-only.*`(.*)`", (guest.share / "tap.err").read_text())
    guest.sh(remedy.replace("sudo ip", host("ip")), record("can:can0"), cansend("123#BEEF", to="can1"), stop("tap"))
    assert "warning" not in (guest.share / "tap.err").read_text()
    assert recorded(guest) == ["beef"]
    assert b"bitrate=125000" in (guest.share / "tap.pcapng").read_bytes()
    assert guest.sh("cat /sys/class/net/can0/statistics/tx_packets") == "0"


def test_a_controller_that_returns_without_listen_only_gets_the_warning(guest):
    guest.sh(ip("set can0 up type can bitrate 125000 listen-only on"), record("can:can0"), ip("set can0 down"),
             ip("set can0 up type can listen-only off"), logged("is back"), stop("tap"))
    assert "is not listen-only" in (guest.share / "tap.err").read_text()


def test_libpcap_sees_the_same_can_frames(guest):
    guest.sh(record("net:vcan0"), cansend(*FRAMES),
             f'await "{host(BUSTAP)} decode tap.pcapng --format jsonl 2>&1 | grep -q bus-off"', stop("tap"))
    assert summary(decode(guest.share / "tap.pcapng")) == list(FRAMES.values())


def test_interfaces_lists_the_ports_that_exist_with_their_state(guest):
    guest.sh(ip("set can0 up type can bitrate 500000 listen-only on"))
    listed = json.loads(guest.sh(f"{host(BUSTAP)} interfaces --format json"))["interfaces"]
    assert {each["source"]: each.get("state") for each in listed if each["source"] != "can:can1"} == {
        "serial:/dev/ttyS0": None, "serial:/dev/ttyS1": None, "net:lo": "down",
        "can:can0": "up, 500 kbit/s, listen-only", "can:vcan0": "up, virtual"}


def uart(guest):
    """The driver's own account of the port: its counters, and the modem lines that are raised."""
    return guest.sh("grep ^1: /proc/tty/driver/serial")


def feed(guest, data):
    received = int(re.findall(r"rx:(\d+)", uart(guest))[0])
    guest.send(data)
    guest.sh(f"await 'grep -qw rx:{received + len(data)} /proc/tty/driver/serial'")


def test_a_uart_yields_every_byte_and_transmits_none(guest):
    # Each value that a tty would act on: ^C, XON, XOFF, CR, and the FF that marks errors.
    frames = [rtu(1, read(0, 125)), rtu(1, reply(range(125))), rtu(2, read(0x0D, 2)), rtu(2, reply([0xFFFF, 0xFF00]))]
    guest.sh(record("serial:/dev/ttyS1,19200,8E1"))
    for frame in frames:
        feed(guest, frame)
    guest.sh(stop("tap"))
    assert recorded(guest) == [frame.hex() for frame in frames]
    assert set(recorded(guest, "status")) == {"ok"}
    assert guest.transmitted() == b"" and " tx:0 " in uart(guest)


def test_rts_and_dtr_are_low_during_a_capture_and_the_settings_are_restored_after_it(guest):
    assert "RTS|" in guest.sh("grep ^1: /proc/tty/driver/serial </dev/ttyS1"), "a plain open raises them"
    settings = "stty -F /dev/ttyS1 -a && cat /sys/class/tty/ttyS1/flags"
    before = guest.sh("stty -F /dev/ttyS1 2400 cstopb", settings)
    guest.sh(record("serial:/dev/ttyS1,19200,8E1"))
    assert not re.search("RTS|DTR", uart(guest))
    assert "speed 19200 baud" in guest.sh(settings)
    assert guest.sh(stop("tap"), settings) == before


def test_a_break_is_noise_between_sound_frames(guest):
    request, response = rtu(1, read(0, 1)), rtu(1, reply([7]))
    guest.sh(record("serial:/dev/ttyS1,9600,8N1"))
    feed(guest, request)
    guest.send_break()
    guest.sh("await 'grep -q brk:1 /proc/tty/driver/serial'")
    feed(guest, response)
    guest.sh(stop("tap"))
    assert recorded(guest) == [request.hex(), "00", response.hex()]
    assert recorded(guest, "status") == ["ok", "noise", "ok"]
