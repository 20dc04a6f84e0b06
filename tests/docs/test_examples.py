"""Runs the examples of each page of the docs, in order, in an empty folder."""

import doctest
import os
import re
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from labmon.config.load import load_config
from tests.support.command import LABMON
from tests.support.docs import PAGES
from tests.support.waiting import free_port

FENCE = re.compile(r'^```(\w*)(?: title="([^"]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
RUNNABLE = [page for page in PAGES if re.search(r"^```(sh|pycon|toml)", page.read_text(), re.M)]


def on_free_ports(text):
    """A page that starts a service must not meet whatever else has the usual ports."""
    if "labmon run &" in text:
        for port in ("1883", "8080", "5025"):
            text = re.sub(rf"(?<=[:=]){port}\b", str(free_port()), text)
    return text


def run_script(script, folder):
    path = f"{Path(LABMON).parent}:{os.environ['PATH']}"
    with (folder.parent / "output").open("w+") as output:
        shell = subprocess.Popen(
            ["bash", "-exc", script],
            cwd=folder,
            env={**os.environ, "PATH": path},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
        try:
            shell.wait(150)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
            shell.wait()
            output.seek(0)
            print(printed := output.read())
    assert shell.returncode == 0
    assert "Traceback" not in printed


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    (folder := tmp_path / "empty").mkdir()
    monkeypatch.chdir(folder)
    script, session = "", ""
    for language, title, text in FENCE.findall(on_free_ports(page.read_text())):
        if title:
            script += f"cat >{title} <<'END OF FILE'\n{text}END OF FILE\n"
        elif language == "sh":
            script += text
        elif language == "pycon":
            session += f"{text}\n"
        if language == "toml" and (not title or "[station]" in text):
            (tmp_path / "station.toml").write_text(text)
            assert load_config(tmp_path / "station.toml").name
    run_script(script, folder)
    examples = doctest.DocTestParser().get_doctest(session, {}, page.name, str(page), 0)
    assert doctest.DocTestRunner().run(examples).failed == 0
