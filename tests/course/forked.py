"""Give nbval a new kernel for each lesson without importing NumPy, SciPy and the rest each time.

Each is forked from one process that has imported the libraries, and has run nothing. It speaks
over a Unix socket, since two workers can both pick the same free port.
"""

import multiprocessing
import os
import tempfile
import time
from unittest import mock

from jupyter_client import KernelManager

LIBRARIES = [
    "ipykernel.kernelapp",
    "pandas",
    "scipy.stats",
    "matplotlib.pyplot",
    "nhpp_lab.widgets",
]
STARTUP = "__import__('tests.shared_work').shared_work.share(); __import__('gc').freeze()"


def run_kernel(arguments, cwd):
    import matplotlib
    from ipykernel.kernelapp import IPKernelApp

    os.setsid()  # Jupyter sends its signals to the kernel's whole group
    os.chdir(cwd)
    matplotlib.rcParams["backend"] = "module://matplotlib_inline.backend_inline"
    IPKernelApp.launch_instance([*arguments, f"--InteractiveShellApp.exec_lines={STARTUP}"])


class Forked:
    """As much of a `subprocess.Popen` as Jupyter uses."""

    stdin = stdout = stderr = None

    def __init__(self, command, cwd, **_):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(LIBRARIES)
        self.process = context.Process(target=run_kernel, args=(command[-2:], cwd))
        self.process.start()
        self.pid, self.wait = self.process.pid, self.process.join
        while os.getpgid(self.pid) != self.pid:
            time.sleep(0.01)

    def poll(self):
        return self.process.exitcode


def start_new_kernel(startup_timeout, cwd, **_):
    """Stands in for nbval's function of this name."""
    place = tempfile.mkdtemp(dir=os.environ["NHPP_LAB_SHARED_WORK"])
    manager = KernelManager(transport="ipc", connection_file=f"{place}/kernel.json")
    with mock.patch("jupyter_client.provisioning.local_provisioner.launch_kernel", Forked):
        manager.start_kernel(cwd=str(cwd))
    client = manager.client()
    client.start_channels()
    client.wait_for_ready(timeout=startup_timeout)
    return manager, client
