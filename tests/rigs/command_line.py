"""Running `brainswitch` as a user does."""

import csv
import subprocess
import sys

BRAINSWITCH = [sys.executable, "-m", "device"]


def brainswitch(*words, status=0, **options):
    """At a low priority, so that it cannot make the lease of another test's device run out."""
    command = ["nice", *BRAINSWITCH, *map(str, words)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def refusal(*words):
    """The one message with which bad input is refused."""
    errors = brainswitch(*words, status=2).stderr
    assert errors.count("Error:") == 1, errors
    return errors


def table(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def activations(path):
    return [(float(row["time_s"]), row["command"]) for row in table(path)]
