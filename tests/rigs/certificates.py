"""A certificate that a test's own server can show."""

import shutil
import subprocess

import pytest


def make_certificate(folder, name):
    """Return the paths of a certificate for a name such as "IP:127.0.0.1", and of its key."""
    if not shutil.which("openssl"):
        pytest.skip("there is no openssl")
    words = "req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=lamp -addext"
    command = ["openssl", *words.split(), f"subjectAltName={name}"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return folder / "cert", folder / "key"
