"""The README and the manual: their links lead somewhere, and their commands run."""
import os
import re
import subprocess

import pytest
from program import BUILD, SANITIZED, SOURCE

PAGES = [SOURCE / "README.md", *sorted((SOURCE / "docs").glob("*.md"))]
# A USRP is not here, the server's default port may be taken, and capitals stand for the user's own.
NOT_RUNNABLE = re.compile(r"uhd|soapy|server|llrp|FILE|BATTERY|\[")

pytestmark = pytest.mark.skipif(SANITIZED, reason="other tests cover these commands")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


def commands_in(page):
    blocks = re.findall(r"^```\w*\n(.*?)^```", page.read_text(), re.M | re.S)
    lines = re.findall(r"^(?:\$ )?(?:build/)?(gen2 .*)", "".join(blocks), re.M)
    return [line for line in lines if not NOT_RUNNABLE.search(line)]


@pytest.mark.parametrize("page", filter(commands_in, PAGES), ids=lambda page: page.name)
def test_commands(page, tmp_path):
    (tmp_path / "examples").symlink_to(SOURCE / "examples")
    environment = dict(os.environ, PATH=f"{BUILD}:{os.environ['PATH']}")
    for command in commands_in(page):
        done = subprocess.run(command, shell=True, cwd=tmp_path, env=environment,
                              capture_output=True, text=True)
        assert done.returncode == 0, (command, done.stderr)
