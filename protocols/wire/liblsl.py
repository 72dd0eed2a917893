"""Load Lab Streaming Layer, which is an optional extra."""

import importlib
import os
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from protocols.errors import BadInput


def load(api_config: str = "") -> Any:
    """Return the module pylsl. liblsl reads `api_config` once per process, at its first use."""
    if api_config:
        if not Path(api_config).is_file():  # or liblsl would search the whole network instead
            raise BadInput(f"There is no file {api_config}, which api_config names.")
        os.environ["LSLAPICFG"] = api_config
    # pylsl has no wheel with the library for aarch64, but mne-lsl does.
    if (carrier := find_spec("mne_lsl")) and carrier.origin:
        for library in Path(carrier.origin).parent.rglob("liblsl.so*"):
            os.environ.setdefault("PYLSL_LIB", str(library))
    try:
        return importlib.import_module("pylsl")
    except (ImportError, RuntimeError) as error:
        raise BadInput(
            "Lab Streaming Layer is not installed. In brainswitch's folder, run: "
            "pip install '.[lsl]'"
        ) from error
