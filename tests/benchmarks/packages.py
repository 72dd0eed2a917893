"""Installing the project as its users do, outside the checkout.

    python -m tests.benchmarks.packages wheel|git|aarch64|lowest...

`wheel` and `git` run the demo and fetch the console's page, on the newest Python that is found.
`wheel` also runs the example suite for an engineer's own chair.
`aarch64` downloads a wheel of every dependency for that processor, and runs none. `lowest` runs the
tests that need no wall clock, and those of the console's server, with every dependency at its
lower bound.
"""

import http.client
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from tests.rigs.browser import free_port

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
# Debian 12, the older of the two on which Raspberry Pi OS is built, has glibc 2.36.
_PLATFORMS = "manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, 37))
AARCH64_FLAGS = "--only-binary=:all:", *(f"--platform={each}_aarch64" for each in _PLATFORMS)


def pip(python, *words):
    subprocess.run(
        [python, "-m", "pip", "--quiet", "--disable-pip-version-check", *words], check=True
    )


def newest_python():
    """Of those on the PATH and under pyenv that can make a virtual environment."""
    folders = [*map(Path, os.get_exec_path()), *Path.home().glob(".pyenv/versions/*/bin")]
    found = {sys.version_info.minor: sys.executable}
    for path in (path for folder in folders for path in folder.glob("python3.[1-9][0-9]")):
        if not subprocess.run([path, "-c", "import ensurepip"], capture_output=True).returncode:
            found.setdefault(int(path.suffix[1:]), path)
    print(f"The newest Python here is 3.{max(found)}.", flush=True)
    return found[max(found)]


def installed(folder, *requirements, python=sys.executable):
    subprocess.run([python, "-m", "venv", folder / "venv"], check=True)
    pip(folder / "venv/bin/python", "install", *requirements)
    return folder / "venv/bin"


def works(folder, requirement):
    program = installed(folder, requirement, python=newest_python()) / "brainswitch"
    python, port = program.with_name("python"), free_port()
    typed = (
        "import brainswitch as b, pathlib; pathlib.Path(b.__file__).with_name('py.typed').stat()"
    )
    subprocess.run([python, "-c", typed], cwd=folder, check=True)
    done = subprocess.run(
        [python, "-m", "brainswitch", "demo", "--fast"], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0 and "Counted from the relay module" in done.stdout, done.stderr
    command = [program, "demo", "--console", "--port", str(port)]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE) as demo:
        try:
            demo.stdout.readline()
            key = {"authorization": b"Bearer " + demo.stdout.readline().strip().partition(b"=")[2]}
            for file in (ROOT / "device/console/page").iterdir():
                link = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
                link.request("GET", f"/page/{file.name}", headers=key)
                assert link.getresponse().read() == file.read_bytes(), file.name
            link.request("GET", "/pictures/help.svg", headers=key)
            assert link.getresponse().read().startswith(b"<svg")
            link.request("GET", "/", headers={"accept": "text/html"})
            assert b"needs the device" in link.getresponse().read()
        finally:
            demo.send_signal(signal.SIGINT)
    assert demo.returncode == 0


def runs_the_example_suite(folder):
    """As an engineer would: with the installed package, and far from this checkout."""
    pip(python := folder / "venv/bin/python", "install", "pytest")
    (own := folder / "own").mkdir()
    for name in ("chair.toml", "test_chair.py"):
        shutil.copy(ROOT / "docs/examples" / name, own)
    subprocess.run([python, "-m", "pytest", "-q"], cwd=own, check=True)


def wheel(folder):
    pip(sys.executable, "wheel", "--no-deps", "--wheel-dir", folder, ROOT)
    works(folder, *folder.glob("*.whl"))
    runs_the_example_suite(folder)


def git(folder):
    works(folder, f"git+{ROOT.as_uri()}")


def aarch64(folder):
    wanted = [
        each.partition(";")[0]
        for each in PROJECT["dependencies"] + EXTRAS["gpio"] + EXTRAS["lsl"] + EXTRAS["mqtt"]
    ]
    for version in ("3.11", "3.13"):
        pip(
            sys.executable,
            "download",
            f"--python-version={version}",
            *AARCH64_FLAGS,
            "--dest",
            folder / version,
            *wanted,
        )
        print(f"Python {version}: {len([*(folder / version).glob('*.whl')])} wheels")


def lowest(folder):
    wanted = PROJECT["dependencies"] + EXTRAS["gpio"] + EXTRAS["mqtt"]
    pinned = [re.sub(">=", "==", each) for each in wanted]
    tools = [
        each
        for each in EXTRAS["test"]
        if each.startswith(("pytest", "edfio", "hypothesis", "minimalmodbus"))
    ]
    python = installed(folder, *pinned, *tools, ROOT) / "python"
    command = [python, "-m", "pytest", "-q", "-n", "2", "--dist", "worksteal"]
    for chosen in (["-m", "not realtime"], ["tests/device/console/test_console_access.py"]):
        subprocess.run(command + chosen, cwd=ROOT, check=True)


if __name__ == "__main__":
    checks = {check.__name__: check for check in (wheel, git, aarch64, lowest)}
    for name in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as scratch:
            checks[name](Path(scratch))
        print(f"{name}: passed", flush=True)
