"""Debian's kernel in QEMU, without KVM or a network, for what needs SocketCAN and a UART.

The guest runs this machine's programs from its root folder, which it sees read-only. Its ttyS0 takes shell commands,
its ttyS1 is the bus, and can0 and can1 are two SJA1000 controllers on one wire.
"""
import lzma
import os
import re
import shlex
import shutil
import socket
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "bustap/kernel"
# Some kernels have some of these built in.
MODULES = ("virtio virtio_ring virtio_pci_legacy_dev virtio_pci_modern_dev virtio_pci netfs fscache 9pnet 9pnet_virtio "
           "9p can can-raw can-dev vcan sja1000 kvaser_pci").split()
PATIENCE = 60  # seconds; only a broken run waits for it
PROMPT = re.compile(rb"@status (\d+)@")
ESCAPE = b"\x01"  # of QEMU's multiplexer

INIT = """#!/busybox sh
/busybox mkdir /tools /proc /sys /host /share
/busybox --install -s /tools
export PATH=/tools HOME=/share
mount -t proc proc /proc; mount -t sysfs sys /sys; mount -t devtmpfs dev /dev
mkdir -p /lib/modules/$(uname -r); mv /*.ko /lib/modules/*/; depmod
modprobe -a virtio_pci 9pnet_virtio 9p can-raw vcan kvaser_pci; rm -r /lib
set -e
mount -t 9p -o trans=virtio,msize=512000,ro,cache=loose host /host
mount -t 9p -o trans=virtio,msize=512000 share /share
ln -s /host/usr /host/lib /host/lib64 /host/etc /
cd /share
stty raw -echo
set +e
await() { until eval "$1"; do usleep 20000; done; }
while echo "@status $?@" && read -r command; do eval "$command"; done
"""


class Unavailable(Exception):
    pass


def find(program: str) -> Path:
    path = shutil.which(program, path=os.environ["PATH"] + ":/usr/sbin:/sbin")
    if path is None:
        raise Unavailable(f"{program} is not installed")
    return Path(path).resolve()


def host(program: str) -> str:
    """How the guest names a program of this machine, and not busybox's of that name."""
    return shlex.quote(f"/host{find(program)}")


def output_of(*command: object, folder: Path, stdin: bytes = b"") -> bytes:
    done = subprocess.run(list(map(str, command)), cwd=folder, input=stdin, capture_output=True)
    if done.returncode != 0:
        raise Unavailable(f"{command[0]} failed: {done.stderr.decode()}")
    return done.stdout


def download_kernel(folder: Path) -> Path:
    # With package lists of its own, apt needs no root, and the machine's lists may be old or missing.
    (folder / "lists/partial").mkdir(parents=True)
    own = ("-o", f"Dir::State::Lists={folder}/lists", "-o", f"Dir::Cache={folder}", "-o", "Acquire::Retries=3")
    output_of("apt-get", *own, "update", folder=folder)
    needs = output_of("apt-cache", *own, "depends", "linux-image-amd64", folder=folder).decode()
    output_of("apt-get", *own, "download", re.findall(r"linux-image-\d\S+", needs)[0], folder=folder)
    return next(folder.glob("*.deb"))


def fetch_kernel() -> None:
    """Leaves the kernel and the modules in the cache. Nothing is installed."""
    if CACHE.exists():
        return
    CACHE.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=CACHE.parent) as name:
        folder = Path(name)
        output_of("dpkg-deb", "-x", download_kernel(folder), "tree", folder=folder)
        kept = folder / "kept"
        kept.mkdir()
        next(folder.glob("tree/boot/vmlinuz-*")).rename(kept / "vmlinuz")
        for path in folder.glob("tree/**/*.ko*"):
            if (module := path.name.split(".")[0]) in MODULES:
                content = lzma.decompress(path.read_bytes()) if path.suffix == ".xz" else path.read_bytes()
                (kept / f"{module}.ko").write_bytes(content)
        if not CACHE.exists():
            kept.rename(CACHE)


def make_initramfs(folder: Path) -> Path:
    root = folder / "root"
    shutil.copytree(CACHE, root, ignore=shutil.ignore_patterns("vmlinuz"))
    shutil.copy(find("busybox"), root / "busybox")
    (root / "init").write_text(INIT)
    (root / "init").chmod(0o755)
    image = folder / "initramfs"
    image.write_bytes(output_of(find("cpio"), "-o", "-H", "newc", folder=root,
                                stdin="\n".join(os.listdir(root)).encode()))
    return image


class Guest:
    def __init__(self, console: socket.socket, bus: socket.socket, share: Path) -> None:
        self.console = console
        self.bus = bus
        self.share = share  # the guest's working folder
        self.console.settimeout(PATIENCE)
        self.answer()

    def answer(self) -> str:
        text = b""
        while not (prompt := PROMPT.search(text)):
            data = self.console.recv(65536)
            assert data, f"the guest has ended: {text.decode()}"
            text += data
        assert prompt[1] == b"0", text.decode()
        return text[:prompt.start()].decode().strip()

    def sh(self, *commands: str) -> str:
        """Runs the commands, each of which must succeed. `await CONDITION` waits for a shell condition."""
        self.console.sendall(" && ".join(commands).encode() + b"\n")
        return self.answer()

    def send(self, data: bytes) -> None:
        self.bus.sendall(data.replace(ESCAPE, 2 * ESCAPE))

    def send_break(self) -> None:
        self.bus.sendall(ESCAPE + b"b")

    def transmitted(self) -> bytes:
        try:
            return self.bus.recv(4096, socket.MSG_DONTWAIT)
        except BlockingIOError:
            return b""


@contextmanager
def booted(folder: Path) -> Iterator[Guest]:
    qemu = find("qemu-system-x86_64")
    fetch_kernel()
    share = folder / "share"
    share.mkdir()
    (console, far_console), (bus, far_bus) = socket.socketpair(), socket.socketpair()
    options = f"""-accel tcg -m 512 -nodefaults -display none -nic none -no-reboot
        -chardev socket,id=console,fd={far_console.fileno()} -serial chardev:console
        -chardev socket,id=bus,fd={far_bus.fileno()},mux=on -serial chardev:bus
        -object can-bus,id=wire -device kvaser_pci,canbus=wire -device kvaser_pci,canbus=wire
        -virtfs local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap
        -virtfs local,path=share,mount_tag=share,security_model=none"""
    command = [str(qemu), *options.split(), "-kernel", str(CACHE / "vmlinuz"), "-initrd", str(make_initramfs(folder)),
               "-append", "console=ttyS0 loglevel=1 panic=-1 mitigations=off cryptomgr.notests no_timer_check"]
    with console, bus, subprocess.Popen(command, cwd=folder, stdin=subprocess.DEVNULL,
                                        pass_fds=(far_console.fileno(), far_bus.fileno())) as process:
        far_console.close()
        far_bus.close()
        try:
            yield Guest(console, bus, share)
        finally:
            process.kill()
