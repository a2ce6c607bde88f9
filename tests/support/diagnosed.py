"""A report's findings in a form that a test can compare whole, and the clocks that a line is heard with."""
import math
from typing import Any

from program import Capture, Record, analyze
from wire import START, Line

SERIAL = ("--serial", "9600,8N1")
Found = tuple[str, str, int | None, int, list[int]]


def found(capture: Capture, *arguments: object) -> list[Found]:
    """The severity, code, unit, count and frames of every finding, in the report's order."""
    return [(each["severity"], each["code"], each.get("unit_id"), each["count"], each["frames"])
            for each in analyze(capture, *arguments)["findings"]]


def words_of(code: str, capture: Capture, *arguments: object) -> str:
    """The message and the advice of the one finding with this code."""
    (finding,) = [each for each in analyze(capture, *arguments)["findings"] if each["code"] == code]
    return f"{finding['message']} {finding['advice']}"


def only_bus(capture: Capture, *arguments: object) -> Record:
    buses: list[dict[str, Any]] = analyze(capture, *arguments)["buses"]
    (bus,) = buses
    return bus


def exact(line: Line) -> str:
    return line.log()


def usb(line: Line, latency: float = 0.016) -> str:
    """The log from an adapter that hands over what it has each time its timer runs out."""
    ticks: dict[int, bytes] = {}
    for time, data in line.reads:
        tick = math.ceil(time / latency)
        ticks[tick] = ticks.get(tick, b"") + data
    return "".join(f"{START + tick * latency:.6f} {data.hex(' ')}\n" for tick, data in ticks.items())


def healthy(line: Line | None = None, cycles: int = 3) -> Line:
    """Adds four frames a cycle, in which units 1 and 2 are polled and answer."""
    line = line or Line()
    for cycle in range(cycles):
        line.poll(1, 0, [cycle, 500], after=0.05).poll(2, 16, [7, 8, 9], after=0.05)
    return line
