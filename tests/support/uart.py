"""A waveform of 8-bit characters, and what a UART with settings of its own reads from it."""
from bisect import bisect_right
from collections.abc import Iterable

from wire import Line

Edges = list[tuple[float, int]]


def parity_bits(byte: int, parity: str) -> list[int]:
    return [] if parity == "N" else [(byte.bit_count() + (parity == "O")) % 2]


def transmit(frames: Iterable[tuple[float, bytes]], baud: int, parity: str = "N", inverted: bool = False) -> Edges:
    """Each frame comes after its own silence. Returns the times at which the level changes, and the new levels."""
    edges = [(0.0, 1 ^ inverted)]
    now = 0.0
    for silence, frame in frames:
        now += silence
        for byte in frame:
            for bit in [0, *(byte >> place & 1 for place in range(8)), *parity_bits(byte, parity), 1]:
                if bit ^ inverted != edges[-1][1]:
                    edges.append((now, bit ^ inverted))
                now += 1 / baud
    return edges


def receive(edges: Edges, baud: int, parity: str = "N", checked: bool = False) -> Line:
    """Starts at a falling edge and samples the middle of each bit. With `checked`, a character with a parity or
    framing error reads as 00, as it does under termios's INPCK."""
    times = [time for time, _ in edges]
    length = 10 + (parity != "N")
    line = Line(baud)
    ready = 0.0
    for start, level in edges[1:]:
        if level == 1 or start < ready:
            continue
        bits = [edges[bisect_right(times, start + (place + 0.5) / baud) - 1][1] for place in range(length)]
        if bits[0] == 1:
            ready = start + 0.5 / baud
            continue
        byte = sum(bit << place for place, bit in enumerate(bits[1:9]))
        sound = bits[9:] == [*parity_bits(byte, parity), 1]
        ready = start + (length - 0.5) / baud
        line.reads.append((ready, bytes([byte if sound or not checked else 0])))
    return line
