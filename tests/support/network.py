"""Builds packets, and pcap and pcapng files of them."""
import ipaddress
import struct
from collections.abc import Iterable
from dataclasses import dataclass, field

from wire import START

Packet = tuple[float, bytes]
Endpoint = tuple[str, int]
FIN, SYN, RST, PSH, ACK = 1, 2, 4, 8, 16
ETHERNET, RAW_IP = 1, 101


def ip_packet(source: str, destination: str, protocol: int, payload: bytes) -> bytes:
    addresses = ipaddress.ip_address(source).packed + ipaddress.ip_address(destination).packed
    if ":" in source:
        return struct.pack(">IHBB", 6 << 28, len(payload), protocol, 64) + addresses + payload
    return struct.pack(">BBHHHBBH", 0x45, 0, 20 + len(payload), 0, 0x4000, 64, protocol, 0) + addresses + payload


def tcp(source: Endpoint, destination: Endpoint, sequence: int, ack: int, flags: int, data: bytes = b"") -> bytes:
    header = struct.pack(">HHIIBBH4x", source[1], destination[1], sequence % 2**32, ack % 2**32, 0x50, flags, 8192)
    return ip_packet(source[0], destination[0], 6, header + data)


def udp(source: Endpoint, destination: Endpoint, data: bytes) -> bytes:
    header = struct.pack(">HHHH", source[1], destination[1], 8 + len(data), 0)
    return ip_packet(source[0], destination[0], 17, header + data)


@dataclass
class Connection:
    """A TCP connection whose raw IP packets gather in `packets`, where a test can drop, repeat or reorder them."""

    server: Endpoint = ("192.0.2.1", 502)
    client: Endpoint = ("192.0.2.100", 40000)
    client_sequence: int = 1000
    server_sequence: int = 5000
    now: float = 0.0
    packets: list[Packet] = field(default_factory=list)

    def send(self, from_client: bool, data: bytes = b"", after: float = 0.01, flags: int = PSH | ACK) -> "Connection":
        self.now += after
        used = len(data) + bool(flags & (SYN | FIN))
        if from_client:
            packet = tcp(self.client, self.server, self.client_sequence, self.server_sequence, flags, data)
            self.client_sequence += used
        else:
            packet = tcp(self.server, self.client, self.server_sequence, self.client_sequence, flags, data)
            self.server_sequence += used
        self.packets.append((self.now, packet))
        return self

    def ask(self, data: bytes, after: float = 0.05) -> "Connection":
        return self.send(True, data, after)

    def answer(self, data: bytes, after: float = 0.01) -> "Connection":
        return self.send(False, data, after)

    def open(self) -> "Connection":
        return self.send(True, flags=SYN).send(False, flags=SYN | ACK).send(True, flags=ACK)

    def close(self, after: float = 0.01) -> "Connection":
        return self.send(True, after=after, flags=FIN | ACK).send(False, flags=FIN | ACK).send(True, flags=ACK)

    def pcap(self) -> bytes:
        return pcap(self.packets)


def microseconds(time: float) -> int:
    return int(START) * 10**6 + round(time * 1e6)


def pcap(packets: Iterable[Packet], link_type: int = RAW_IP, snap_length: int = 65535, order: str = "<") -> bytes:
    parts = [struct.pack(order + "IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, snap_length, link_type)]
    for time, packet in packets:
        kept = packet[:snap_length]
        parts.append(struct.pack(order + "IIII", *divmod(microseconds(time), 10**6), len(kept), len(packet)) + kept)
    return b"".join(parts)


def padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)


class Pcapng:
    def __init__(self, order: str = "<") -> None:
        self.order = order
        self.data = b""
        self.block(0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1))

    def block(self, kind: int, body: bytes, options: dict[int, bytes] | None = None) -> "Pcapng":
        body = padded(body)
        for code, value in (options or {}).items():
            body += struct.pack(self.order + "HH", code, len(value)) + padded(value)
        length = struct.pack(self.order + "I", len(body) + 12)
        self.data += struct.pack(self.order + "I", kind) + length + body + length
        return self

    def interface(self, link_type: int, options: dict[int, bytes] | None = None) -> "Pcapng":
        return self.block(1, struct.pack(self.order + "HHI", link_type, 0, 0), options)

    def packet(self, interface: int, ticks: int, data: bytes, options: dict[int, bytes] | None = None) -> "Pcapng":
        header = struct.pack(self.order + "IIIII", interface, *divmod(ticks, 2**32), len(data), len(data))
        return self.block(6, header + data, options)
