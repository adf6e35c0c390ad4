import os
import socket

import pytest

from engine.cli import main
from engine.cli.access import Access


@pytest.fixture
def launch(monkeypatch):
    """The flags that `sparafac app` would give Streamlit. Nothing is served."""
    calls = []
    monkeypatch.setattr("streamlit.web.cli.main", lambda flags, **names: calls.append(flags))
    monkeypatch.setattr("engine.cli.app._free_port", lambda address, port: 8501)
    monkeypatch.setattr(os, "environ", dict(os.environ))
    return lambda *flags: main(["app", *flags]) or calls[-1]


def test_only_the_flag_opens_the_app_to_others(launch, capsys):
    os.environ["SPARAFAC_SERVE_OTHERS"] = "1"
    assert "--server.address=127.0.0.1" in launch()
    assert Access.current() == Access()
    assert "no login" not in capsys.readouterr().err

    assert "--server.address=0.0.0.0" in launch("--serve-others", "--allow-host=lab.example")
    assert Access.current() == Access(True, ("lab.example",))
    assert "no login" in capsys.readouterr().err


def test_a_user_header_is_trusted_on_loopback_only_unless_asked(launch):
    assert "--server.address=127.0.0.1" in launch("--serve-others", "--user-header=X-User")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--address=0.0.0.0"], "need --serve-others"),
        (["--port=70000"], "--port must be"),
        (["--open=no-such-run"], "no saved run"),
    ],
)
def test_refusals(launch, capsys, flags, cause):
    assert launch(*flags) == 2
    assert cause in capsys.readouterr().err


def test_a_port_in_use_is_refused(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["app", f"--port={taken.getsockname()[1]}"]) == 2
    assert "already in use" in capsys.readouterr().err
