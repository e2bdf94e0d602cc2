"""Profiles and fixtures.

LAMBDASTAR_PROFILE=deep tries 25 times as many cases, and LAMBDASTAR_FAULT plants a fault.
"""

import io
import os
import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, Phase, settings

from lambdastar.cli.main import run

settings.register_profile(
    "quick",
    max_examples=60,
    deadline=None,
    database=None,
    derandomize=False,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.register_profile("deep", settings.get_profile("quick"), max_examples=1500, print_blob=True)
settings.register_profile(
    "unshrunk", settings.get_profile("quick"), phases=[Phase.explicit, Phase.generate], report_multiple_bugs=False
)
settings.load_profile(os.environ.get("LAMBDASTAR_PROFILE", "quick"))
CORPUS = os.environ.get("LAMBDASTAR_CORPUS") and Path(os.environ["LAMBDASTAR_CORPUS"]).resolve()

# A shell starts a background job with Ctrl-C ignored, and the commands that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_configure():
    if name := os.environ.get("LAMBDASTAR_FAULT"):  # Before any test file imports the target.
        from faults.planting import plant
        from plant_faults import FAULTS

        plant(FAULTS[name], pytest.MonkeyPatch())


@pytest.fixture(scope="session")
def corpus():
    if not CORPUS:
        pytest.skip("LAMBDASTAR_CORPUS is not set")
    return CORPUS


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty current folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    return tmp_path


@pytest.fixture
def cli(folder, capsys, monkeypatch):
    """Run a command in this process."""

    def call(*arguments, stdin=""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin.encode())))
        status = run([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err, text=" ".join(out.split()))

    return call
