"""An installed wheel runs the app and its samples with no sight of the checkout."""

import json
import subprocess
import sys
import sysconfig
import venv
import zipfile

from tests.browser.driver import ROOT, Server, visit
from tests.runs.examples import wait_for


def succeed(*command, cwd):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_wheel_runs_outside_the_checkout(browser, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    succeed(sys.executable, "-m", "build", "--no-isolation", "--outdir=.", ROOT, cwd=tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        tops = {name.split("/")[0] for name in archive.namelist() if ".dist-info/" not in name}
        assert "engine/py.typed" in archive.namelist()
    assert tops == {"engine"}

    # The libraries are borrowed from this environment; its link to the checkout is not followed.
    venv.create(tmp_path / "env")
    (site,) = tmp_path.glob("env/lib/*/site-packages")
    pip = [sys.executable, "-m", "pip", "--python", tmp_path / "env"]
    succeed(*pip, "install", "--no-deps", "--no-index", "--no-compile", wheel, cwd=tmp_path)
    (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))
    sparafac = tmp_path / "env" / "bin" / "sparafac"
    for sample in ("turntable", "serology"):
        facts = json.loads(succeed(sparafac, "inspect", f"sample:{sample}", "--json", cwd=tmp_path))
        assert len(facts["shape"]) == 3

    command = [sparafac, "app", "--no-browser", "--port"]
    with Server(tmp_path / "home", command, tmp_path) as server, visit(browser, server) as app:
        app.open("").click("Simulated COPD cohort")
        app.click("Fit now")
        app.await_path()
        report = app.download(app.go("Export").button("Report"))
        # This fit needs no kernel, so only the server's start can have compiled them.
        wait_for(lambda: list(site.glob("engine/solvers/kernels/__pycache__/*.nbi")))
    assert "Methods" in report.read_text()
