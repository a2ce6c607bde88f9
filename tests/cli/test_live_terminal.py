"""What a live run shows on a terminal. tmux is the terminal, so the tests see the screen as a user does."""
import re
import shlex
import shutil
import subprocess
from contextlib import contextmanager

import pytest
from live import Port, listening, wait_until
from program import BUSTAP
from wire import read, reply, rtu

pytestmark = pytest.mark.skipif(not shutil.which("tmux"), reason="needs tmux")


@pytest.fixture
def port():
    with Port("usb-FTDI_FT232R_USB_UART_A50285BI-if00-port0") as opened:
        yield opened


def tmux(*words):
    return subprocess.run(["tmux", "-u", "-S", "tmux", "-f", "/dev/null", *words], capture_output=True, text=True,
                          check=True).stdout


def screen(*options):
    return tmux("capture-pane", "-p", "-J", *options)


def wait_for(pattern):
    """Returns the screen on which it showed."""
    seen = []
    wait_until(lambda: seen.append(screen()) or re.search(pattern, seen[-1]))
    return seen[-1]


@contextmanager
def on_terminal(port, *arguments):
    """Ends the program with Ctrl-C, and then gives the list that was yielded all the text that is left behind."""
    command = shlex.join([BUSTAP, *arguments, port.source()])
    tmux("new-session", "-d", "-x", "80", "-y", "24", "sh", "-c", f"trap : INT; {command}; echo status $?; read end")
    left = []
    try:
        wait_until(port.is_taken)
        yield left
        tmux("send-keys", "C-c")
        assert "status 0" in wait_for(r"status \d")
        left.append(screen("-S", "-"))
        assert "Ctrl-C" not in left[0]
    finally:
        tmux("kill-server")


def poll(port, registers):
    port.send(rtu(7, read(100, len(registers))) + rtu(7, reply(registers)))


def test_values_are_updated_in_place(port):
    with on_terminal(port, "values") as left:
        wait_for("Waiting for values")
        poll(port, [1111, 2222])
        wait_for(r"holding_100 +1111.*\n +holding_101 +2222")
        poll(port, [3333, 2222])
        assert wait_for(r"holding_100 +3333").count("holding_100") == 1
    assert re.findall(r"(holding_\d+) +(\d+)", left[0]) == [("holding_100", "3333"), ("holding_101", "2222")]
    assert "unit 7" in left[0]


def test_values_that_do_not_fit_are_counted_and_are_printed_at_the_end(port):
    with on_terminal(port, "values") as left:
        poll(port, range(60))
        assert "holding_100 " in wait_for(r"\d+ of 60 values")
    assert re.findall(r"holding_(\d+)", left[0]) == [str(address) for address in range(100, 160)]


def test_a_warning_stays_above_a_full_table_and_old_values_show_their_age(port):
    with on_terminal(port, "values"):
        poll(port, range(60))
        wait_for("of 60 values")
        port.unplug()
        wait_for(r"(?s)the port has gone.*holding_100 +0 +\d+ s ago")


@pytest.mark.parametrize("command, status, end", [
    (["capture", "-w", "out.pcapng"], r", [\d.]+ KiB in out.pcapng", "written to out.pcapng"),
    (["analyze"], "", "refused 1 request")])
def test_the_status_line_counts_frames_and_errors_and_makes_way_at_the_end(port, command, status, end):
    with on_terminal(port, *command) as left:
        poll(port, [1])
        wait_for("2 frames, 0 errors")
        port.send(rtu(7, read(900, 1)) + rtu(7, "83 02"))
        assert wait_for(rf"0:\d\d:\d\d  4 frames, 1 error{status}").count("frames") == 1
    assert end in left[0]


def test_without_a_terminal_values_are_csv_and_there_is_no_status_line(port):
    with listening("values", port.source(), on=port) as bustap:
        poll(port, [1111])
        result = bustap.stop()
    assert result.out.startswith("time,") and ",holding_100,1111," in result.out and result.err == ""
