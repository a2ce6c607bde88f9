#!/usr/bin/env python3
"""Times whole runs of bustap on seeded captures, and prints a table. Run scripts/test release first, to build.

usage: bench/throughput.py [MESSAGES]
"""
import subprocess
import sys
import tempfile
import time
from pathlib import Path

BIN = Path(__file__).resolve().parents[1] / "build/bin"
RUNS = 5
WORK = [
    ("Modbus TCP", "analyze tcp.pcap"),
    ("Modbus TCP", "decode --format jsonl tcp.pcap"),
    ("Modbus TCP", "decode --format jsonl --map alphaess tcp.pcap"),
    ("candump log", "decode --format jsonl --map ystech-pcs can.log"),
    ("Hex log from a USB adapter", "analyze --serial 115200 usb.log"),
    ("Raw RTU bytes", "analyze clean.bin"),
    ("As many random bytes", "analyze noise.bin"),
]


def measure(arguments: list[str], folder: str) -> tuple[float, int]:
    """The wall time in seconds, and the peak memory in KiB."""
    start = time.perf_counter()
    done = subprocess.run(["/usr/bin/time", "-f", "%M", str(BIN / "bustap"), *arguments], cwd=folder, check=True,
                          stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)
    return time.perf_counter() - start, int(done.stderr.split()[-1])


def main(messages: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([str(BIN / "bustap-workloads"), folder, str(messages)], check=True)
        print("| Capture | Command | Time | Peak memory |\n|---|---|--:|--:|")
        for capture, command in WORK:
            seconds, kibibytes = min(measure(command.split(), folder) for _ in range(RUNS))
            options = command.rsplit(" ", 1)[0]
            print(f"| {capture} | `{options}` | {seconds * 1e3:.0f} ms | {kibibytes / 1024:.1f} MiB |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 200_000)
