"""What happens while a call runs: threads, Ctrl-C, warnings and progress."""
import os
import pty
import signal
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import pointsweep as ps


def test_calls_from_several_threads(scan):
    def work(k):
        return ps.process(scan, ["reproject:to=EPSG:4326", f"normals:k={k}"]).normals

    sizes = [8, 12, 16, 20] * 2
    with ThreadPoolExecutor(len(sizes)) as pool:
        together = list(pool.map(work, sizes))
    assert all(np.array_equal(found, work(k), equal_nan=True) for k, found in zip(sizes, together))


def test_python_goes_on_during_a_call():
    """The call can only end if this thread feeds it meanwhile."""
    os.mkfifo("pipe.xyz")
    with ThreadPoolExecutor(1) as pool:
        cloud = pool.submit(ps.read, "pipe.xyz")
        Path("pipe.xyz").write_text("1 2 3\n" * 100_000)
        assert cloud.result().size == 100_000


def test_ctrl_c_leaves_nothing(command):
    """The run would take many minutes. The terminal shows that it has begun."""
    command("generate", "terrain", 2e6, "-o", "scan.ply")
    script = """if 1:
        import os, pointsweep as ps
        try:
            ps.run("scan.ply", "out/", ["smooth:k=1000"] * 20, threads=1)
        except KeyboardInterrupt:
            print(os.listdir(), ps.knn([[0, 0, 0], [1, 0, 0]], 1)[0].tolist())"""
    ours, theirs = pty.openpty()
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=theirs, text=True,
                          preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as child:
        os.close(theirs)
        shown = b""
        while b"pointsweep: sweep" not in shown:
            shown += os.read(ours, 4096)
        child.send_signal(signal.SIGINT)
        try:
            assert child.communicate(timeout=120)[0] == "['scan.ply'] [[1], [0]]\n"
        finally:
            child.kill()
    os.close(ours)


def test_warnings_can_be_errors(xyz):
    with warnings.catch_warnings(), pytest.raises(ps.LossWarning, match="non-finite"):
        warnings.simplefilter("error")
        ps.write("out.las", np.vstack([xyz, [np.nan] * 3]))


def test_progress_is_silent_unless_watched(xyz, capfd):
    ps.process(xyz, "normals")
    assert capfd.readouterr() == ("", "")
    ps.process(xyz, "normals", progress=True)
    assert "pointsweep: " in capfd.readouterr().err


def test_progress_in_a_notebook():
    script = """if 1:
        import numpy as np, pointsweep as ps
        from IPython.core.interactiveshell import InteractiveShell
        shell = InteractiveShell.instance()
        shell.kernel = object()
        def publish(data, update=False, **_):
            print(update, repr(data["text/plain"][:11]))
        shell.display_pub.publish = publish
        ps.process(np.random.rand(1000, 3), "normals", progress=True)"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True,
                          env={**os.environ, "IPYTHONDIR": os.getcwd()})
    lines = done.stdout.splitlines()
    assert (lines[0], lines[-1], done.stderr) == ("False 'pointsweep:'", "True ''", "")
