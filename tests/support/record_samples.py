"""Records samples/real-mbpoll-*: mbpoll talking to a pymodbus server. Capturing on loopback needs root."""
from peers import run_mbpoll, server, tapped_line, tcpdump
from program import SAMPLES

HEADING = ("# mbpoll (libmodbus) and a pymodbus server, over ptys. "
           "A pty has no baud rate, so the times are not those of a real line.\n")


def main() -> None:
    with server("tcp") as port, tcpdump(int(port), SAMPLES / "real-mbpoll-tcp.pcap") as captured:
        run_mbpoll(captured)
    log = [HEADING]
    with tapped_line(log) as (master, slave), server("rtu", slave):
        run_mbpoll(master)
    (SAMPLES / "real-mbpoll-rtu.log").write_text("".join(log))


if __name__ == "__main__":
    main()
