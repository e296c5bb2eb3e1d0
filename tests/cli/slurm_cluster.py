"""A real Slurm of one node, in a folder of its own, that listens on the loopback address only."""
import contextlib
import ctypes
import os
import pathlib
import re
import shutil
import signal
import socket
import subprocess
import tempfile
import time
import unittest

DAEMONS = "munged", "slurmctld", "slurmd"
PATH = os.environ["PATH"] + ":/usr/sbin"
PR_SET_PDEATHSIG = 1

CONFIGURATION = """
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
MessageTimeout=60
ReturnToService=2
MaxArraySize=3
NodeName=node NodeHostname=localhost NodeAddr=127.0.0.1 CPUs=16 RealMemory=16000
PartitionName=all Nodes=node Default=YES State=UP
"""


def until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)
    return result


def free_ports():
    with socket.create_server(("127.0.0.1", 0)) as first, socket.create_server(("127.0.0.1", 0)) as second:
        return first.getsockname()[1], second.getsockname()[1]


def on_loopback():
    """What to start a daemon with. It listens on the address of the host's name, so it may need another."""
    with contextlib.suppress(OSError):
        if all(address.startswith("127.") for address in socket.gethostbyname_ex(socket.gethostname())[2]):
            return []
    renamed = ["unshare", "--uts", "sh", "-c", 'hostname localhost && exec "$@"', "sh"]
    if subprocess.run([*renamed, "true"]).returncode != 0:
        raise unittest.SkipTest("Slurm cannot be kept to the loopback address here")
    return renamed


def output_of(*command):
    return subprocess.run(command, capture_output=True, text=True, timeout=120).stdout


def stop(process):
    process.terminate()
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(20)
    process.kill()
    process.wait()


def drain():
    output_of("scancel", "--user=root")
    until(lambda: not output_of("squeue", "--noheader"), 60)


@contextlib.contextmanager
def cluster():
    """While it lasts, Slurm's commands in this process and its children reach this cluster only."""
    if os.geteuid() != 0 or not all(shutil.which(name, path=PATH) for name in (*DAEMONS, "sbatch", "ss")):
        raise unittest.SkipTest("this takes root, and Slurm's packages of tools/packages.txt")
    prefix = on_loopback()
    with contextlib.ExitStack() as stack:
        folder = pathlib.Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        folder.chmod(0o755)
        log = stack.enter_context(open(folder / "log", "w"))
        ports = free_ports()
        (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder, ports=ports))
        (folder / "key").touch(0o600)
        (folder / "key").write_bytes(os.urandom(128))
        (folder / "spool").mkdir()
        for name in [name for name in os.environ if re.match("S(LURM|BATCH|CANCEL|QUEUE)_", name)]:
            del os.environ[name]
        os.environ["SLURM_CONF"] = str(folder / "slurm.conf")
        daemons = []

        def start(name, *arguments):
            def end_with_parent():
                ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGTERM)
            daemons.append(subprocess.Popen([*prefix, shutil.which(name, path=PATH), *arguments], stdout=log,
                                            stderr=log, stdin=subprocess.DEVNULL, preexec_fn=end_with_parent))
            stack.callback(stop, daemons[-1])

        def once_alive(condition):
            def check():
                assert all(daemon.poll() is None for daemon in daemons), (folder / "log").read_text()
                return condition()
            until(check, 120)

        def addresses():
            lines = output_of("ss", "--no-header", "--listening", "-tunp")
            return {line.split()[4] for line in lines.splitlines()
                    if any(f"pid={daemon.pid}," in line for daemon in daemons)}

        start("munged", "--foreground", "--force", f"--key-file={folder}/key",
              f"--socket={folder}/munge.socket",
              f"--pid-file={folder}/munge.pid", f"--seed-file={folder}/munge.seed")
        once_alive((folder / "munge.socket").exists)
        start("slurmctld", "-D")
        start("slurmd", "-D", "-N", "node")
        once_alive(lambda: len(addresses()) >= 2)
        assert all(address.startswith("127.") for address in addresses()), addresses()
        once_alive(lambda: output_of("sinfo", "--noheader", "--format=%T").strip() == "idle")
        stack.callback(drain)
        yield
