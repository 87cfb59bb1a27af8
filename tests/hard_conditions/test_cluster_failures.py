"""Dask processes on the loopback interface that die, freeze or lack oprisk."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack

import pytest

from banks import refusal
from oprisk import dask_watch
from oprisk.parallel import ordered_map

distributed = pytest.importorskip("distributed")

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


@pytest.fixture
def start(tmp_path):
    """Starts a scheduler or a worker, with a stand-in for oprisk if its code is given."""
    with ExitStack() as stack:

        def start(role, oprisk=None):
            folder = tmp_path / role
            folder.mkdir()
            if oprisk:
                (folder / "oprisk.py").write_text(oprisk)
            file = tmp_path / "scheduler.json"
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", "--no-dashboard"]
            command += ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]
            command += ["--scheduler-file", file]
            command += ["--port", "0"] if role == "scheduler" else ["--no-nanny", "--nthreads", "1"]
            process = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.kill)
            while not (file.exists() and file.read_text().endswith("}")):
                assert process.poll() is None
                time.sleep(0.05)
            return process, json.loads(file.read_text())["address"]

        yield start


def connect(address):
    client = distributed.Client(address, set_as_default=False, timeout=20)
    client.wait_for_workers(1, timeout=120)
    return client


def test_the_command_names_each_process_with_a_wrong_installation(start):
    _, address = start("scheduler", "raise ImportError('not here')")
    start("worker", "__version__ = '0.0.1'")
    with connect(address) as client:
        message = refusal("demo", "--scheduler", address)
        assert f"scheduler at {address} cannot import oprisk (not here), and 1 more" in message
        dask_watch._CHECKED[client] = {"scheduler"}
        with pytest.raises(ValueError, match="worker at .* has oprisk 0.0.1; install oprisk"):
            list(ordered_map(abs, [1], executor=client))
        assert len(client.nthreads()) == 1


@pytest.mark.parametrize(
    ("victim", "how", "message"),
    [
        (0, "SIGKILL", "scheduler .* stopped answering"),
        (0, "SIGSTOP", "scheduler .* stopped answering"),
        (1, "SIGKILL", "all workers .* have stopped"),
    ],
)
def test_a_cluster_that_goes_midway_is_an_error(start, monkeypatch, victim, how, message):
    (scheduler, address), (worker, _) = start("scheduler"), start("worker")
    client = connect(address)
    try:
        assert list(ordered_map(abs, [-1], executor=client)) == [1]
        monkeypatch.setattr(dask_watch, "_CHECK_SECONDS", 0.2)
        monkeypatch.setattr(dask_watch, "_PATIENCE_SECONDS", 2)
        threading.Timer(
            0.5, os.kill, ((scheduler, worker)[victim].pid, getattr(signal, how))
        ).start()
        with pytest.raises(ConnectionError, match=message):
            list(ordered_map(time.sleep, [60] * 3, executor=client))
    finally:
        scheduler.kill()
        client.close()
