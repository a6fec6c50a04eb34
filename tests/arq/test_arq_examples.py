"""The ARQ examples that need more than a window to be tried."""

import random
import shutil
import socket
import subprocess
import sys
import time

from command import ROOT, execute, started
from gnuradio.golaycs.cli.installation.locations import environment
from supervision import LIMIT_S


def free_ports(count):
    servers = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [server.getsockname()[1] for server in servers]
    for server in servers:
        server.close()
    return ports


def connected(port):
    for _ in range(10 * LIMIT_S):
        try:
            return socket.create_connection(("127.0.0.1", port), LIMIT_S)
        except ConnectionRefusedError:
            time.sleep(0.1)
    raise AssertionError(f"nothing listens on port {port}")


def test_the_tunnel_carries_bytes_both_ways_at_once(tmp_path):
    env = environment() | {"HOME": str(tmp_path)}
    example = ROOT / "examples/arq_tunnel.grc"
    execute([sys.executable, shutil.which("grcc"), "-o", tmp_path, example], env=env)
    a, b = free_ports(2)
    command = [sys.executable, "-u", tmp_path / "arq_tunnel.py", "--port-a", a, "--port-b", b]
    sent = [random.Random(n).randbytes(50_000) for n in (0, 1)]
    with started(command, stdin=subprocess.PIPE) as child, connected(a) as one, connected(b) as two:
        assert child.stdout.read(len("Press Enter")) == "Press Enter"
        one.sendall(sent[0])
        two.sendall(sent[1])
        with one.makefile("rb") as at_a, two.makefile("rb") as at_b:
            assert [at_b.read(50_000), at_a.read(50_000)] == sent
        child.communicate("\n")
        assert child.returncode == 0
