"""Runs the program under test. A capture is a path, or its content, which is then written to a file."""
import json
import os
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
SAMPLES = ROOT / "samples"
BUSTAP = os.environ.get("BUSTAP", str(ROOT / "build/bin/bustap"))

Capture = Path | str | bytes
Record = dict[str, Any]


@dataclass
class Run:
    status: int
    out: str
    err: str


def run(*arguments: object, stdin: str | bytes = b"") -> Run:
    data = stdin.encode() if isinstance(stdin, str) else stdin
    done = subprocess.run([BUSTAP, *map(str, arguments)], input=data, capture_output=True, timeout=120)
    result = Run(done.returncode, done.stdout.decode(), done.stderr.decode())
    assert result.status in (0, 1, 2) and "Sanitizer" not in result.err and "runtime error" not in result.err, result
    return result


def run_on(capture: Capture, *arguments: object) -> Run:
    if isinstance(capture, Path):
        return run(*arguments, capture)
    # A file and not a pipe, so that the result does not depend on how the pipe's data happens to arrive.
    path = Path("capture")
    path.write_bytes(capture.encode() if isinstance(capture, str) else capture)
    return run(*arguments, path)


def output(capture: Capture, *arguments: object) -> str:
    result = run_on(capture, *arguments)
    assert result.status == 0, result.err
    return result.out


def decode(capture: Capture, *arguments: object) -> list[Record]:
    return [json.loads(line) for line in output(capture, "decode", "--format", "jsonl", *arguments).splitlines()]


def analyze(capture: Capture, *arguments: object) -> Record:
    report: Record = json.loads(output(capture, "analyze", "--format", "json", *arguments))
    return report


def findings(capture: Capture, *arguments: object) -> dict[str, int]:
    """Each code's count."""
    counts: dict[str, int] = {}
    for finding in analyze(capture, *arguments)["findings"]:
        counts[finding["code"]] = counts.get(finding["code"], 0) + finding["count"]
    return counts


def values_of(record: Record) -> dict[str, Record]:
    return {value["name"]: value for value in record.get("values", [])}
