#!/usr/bin/env python3
"""Measures live capture on a pty: what a saturated 1 Mbaud line costs, and how soon a frame shows on a quiet one."""
import argparse
import json
import os
import select
import statistics
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests/support"))

from live import PATIENCE, Port, listening  # noqa: E402
from program import Run, run  # noqa: E402
from wire import read, reply, rtu  # noqa: E402

BYTES_A_LOT = 100  # a millisecond at 1 Mbaud and 8N1
CPU_AIM = 0.05
DELAY_AIM = 0.1


def exchange(number: int) -> list[bytes]:
    unit, count = 1 + number % 8, (1, 2, 4, 10, 32, 60, 125)[number % 7]
    return [rtu(unit, read(number % 1000, count)), rtu(unit, reply(range(number, number + count)))]


def traffic(size: int) -> list[bytes]:
    frames: list[bytes] = []
    while size > 0:
        frames += exchange(len(frames) // 2)
        size -= len(frames[-2]) + len(frames[-1])
    return frames


def cpu_seconds(process: int) -> float:
    """Of all its threads. The first field of schedstat is nanoseconds on a core."""
    return sum(int(path.read_text().split()[0]) for path in Path(f"/proc/{process}/task").glob("*/schedstat")) / 1e9


def send_paced(port: Port, data: bytes) -> float:
    """Returns how long it took. After a late lot the next ones follow at once, so the mean rate holds."""
    began = time.monotonic()
    for lot, at in enumerate(range(0, len(data), BYTES_A_LOT)):
        time.sleep(max(0.0, began + lot / 1000 - time.monotonic()))
        port.send(data[at:at + BYTES_A_LOT])
    return time.monotonic() - began


def sound_frames(decoded: Run) -> list[bytes]:
    records = map(json.loads, decoded.out.splitlines())
    return [bytes.fromhex(record["bytes"]) for record in records if record["status"] == "ok"]


def saturated_line(folder: Path, seconds: int) -> bool:
    """True if the recording holds every frame."""
    frames = traffic(seconds * 1000 * BYTES_A_LOT)
    recording = folder / "line.pcapng"
    with Port(folder / "busy") as port, listening("capture", port.source("1000000"), "-w", recording, on=port) as tap:
        elapsed = send_paced(port, b"".join(frames))
        share = cpu_seconds(tap.process.pid) / elapsed
        tap.stop()
    recorded = sound_frames(run("decode", "--format", "jsonl", recording))
    print(f"saturated line: {sum(map(len, frames)) / elapsed:.0f} bytes a second for {elapsed:.1f} s")
    print(f"  frames     {len(frames)} sent, {len(recorded)} recorded, {'the same' if recorded == frames else 'LOSS'}")
    print(f"  CPU        {share:.1%} of a core (aim: under {CPU_AIM:.0%})")
    return recorded == frames


def delay_of(port: Port, frame: bytes, output: int) -> float:
    port.send(frame)
    sent = time.monotonic()
    assert select.select([output], [], [], PATIENCE)[0], "a frame never showed"
    delay = time.monotonic() - sent
    os.read(output, 1 << 16)
    return delay


def quiet_line(folder: Path, baud: int, exchanges: int) -> None:
    output, writer = os.pipe()
    sound: list[float] = []
    damaged: list[float] = []
    with Port(folder / "quiet") as port, listening("decode", port.source(str(baud)), on=port, stdout=writer):
        for number in range(exchanges):
            request, response = exchange(number)
            broken = number % 5 == 4
            for frame in (request, response[:-1] + bytes([response[-1] ^ 0x55]) if broken else response):
                # The frame's time on the wire, and a pause that drifts against the program's own clock.
                time.sleep(len(frame) * 10 / baud + 0.01 + number % 11 * 0.002)
                (sound if frame in (request, response) else damaged).append(delay_of(port, frame, output))
    os.close(output)
    os.close(writer)
    print(f"quiet line at {baud} baud: from a frame's end to its line in decode (aim: under {DELAY_AIM * 1e3:.0f} ms)")
    for name, delays in (("sound", sound), ("damaged", damaged)):
        print(f"  {name:10} median {statistics.median(delays) * 1e3:.0f} ms, worst {max(delays) * 1e3:.0f} ms, "
              f"of {len(delays)}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=60, help="how long the line is saturated")
    seconds = parser.parse_args().seconds
    with tempfile.TemporaryDirectory() as folder:
        complete = saturated_line(Path(folder), seconds)
        for baud in (9600, 115200):
            quiet_line(Path(folder), baud, 50)
    print(f"load average {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")
    return 0 if complete else 1


if __name__ == "__main__":
    sys.exit(main())
