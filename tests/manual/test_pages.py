"""The README and the manual: their links lead somewhere, and their examples run as shown."""
import os
import re
import subprocess
import sys

import pytest
from program import BUILD, SANITIZED, SOURCE

PAGES = [SOURCE / "README.md", *sorted((SOURCE / "docs").glob("*.md"))]
# A USRP is not here, the server's default port may be taken, and capitals stand for the user's own.
NOT_RUNNABLE = re.compile(r"uhd|soapy|server|llrp|FILE|BATTERY|\[")
DECIMAL = re.compile(r"(-?\d+\.\d+)")

pytestmark = pytest.mark.skipif(SANITIZED, reason="other tests cover these commands")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


def blocks_in(text):
    """Each with its language."""
    return list(re.finditer(r"^```(\w*)\n(.*?)^```", text, re.M | re.S))


def run(command, folder):
    environment = dict(os.environ, PATH=f"{BUILD}:{os.environ['PATH']}",
                       PYTHONPATH=BUILD / "python")
    done = subprocess.run(command, shell=isinstance(command, str), cwd=folder, env=environment,
                          capture_output=True, text=True)
    assert done.returncode == 0, (command, done.stderr)
    return done.stdout


def same_line(shown, printed):
    """A measurement's last digit may differ from one processor to another."""
    shown, printed = DECIMAL.split(shown), DECIMAL.split(printed)
    return len(shown) == len(printed) and all(
        abs(float(a) - float(b)) < 1.5 * 10 ** -len(a.split(".")[1]) if i % 2
        else a.split() == b.split() for i, (a, b) in enumerate(zip(shown, printed)))


def excerpt(printed, shown):
    """The printed lines in the shape of those shown, where a line of dots stands for any."""
    if "..." not in map(str.strip, shown):
        return printed
    dots = [line.strip() for line in shown].index("...")
    kept, printed, shown = [*printed[:dots], shown[dots]], printed[dots:], shown[dots + 1:]
    if "..." not in map(str.strip, shown):
        return kept + printed[len(printed) - len(shown):]
    shapes = [DECIMAL.sub("", line).split() for line in printed]
    return kept + excerpt(printed[shapes.index(DECIMAL.sub("", shown[0]).split()):], shown)


def run_session(session, folder):
    """Gives a console block's lines as they are today."""
    lines = []
    for command, shown in re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", session, re.M):
        lines += f"$ {command}".splitlines()
        if NOT_RUNNABLE.search(command):
            lines += shown.splitlines()
        else:
            lines += excerpt(run(command, folder).splitlines(), shown.splitlines())
    return lines


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, tmp_path):
    """With GEN2_REWRITE=1, the output that a page shows is brought up to date."""
    (tmp_path / "examples").symlink_to(SOURCE / "examples")
    text = page.read_text()
    for block in blocks_in(text):
        language, body = block.groups()
        if language == "python" and "import gen2" in body and "gnuradio" not in body:
            run([sys.executable, "-c", body], tmp_path)
        elif language == "console":
            today = run_session(body, tmp_path)
            if os.environ.get("GEN2_REWRITE"):
                page.write_text(text := text.replace(body, "\n".join(today) + "\n"))
                continue
            assert len(today) == len(body.splitlines()), today
            for shown, printed in zip(body.splitlines(), today):
                assert same_line(shown, printed)
        else:
            for command in re.findall(r"^(?:\$ )?(?:build/)?(gen2 (?:.*\\\n)*.*)", body, re.M):
                if not NOT_RUNNABLE.search(command):
                    run(command, tmp_path)
