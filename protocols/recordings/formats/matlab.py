"""Checks for Homer's and EEGLAB's files. Both are MATLAB files, which are read whole."""

import math
from pathlib import Path

from scipy.io import whosmat
from scipy.io.matlab import matfile_version

from protocols.errors import BadInput
from protocols.recordings import limits


def check(path: Path) -> None:
    if matfile_version(path)[0] > 1:
        raise BadInput("it is a MATLAB 7.3 file; save it again with the option -v7")
    limits.check_bytes(path.stat().st_size)
    # A double takes twice the memory that the limit allows for one value.
    sizes = (math.prod(shape) * (1 + (kind == "double")) for _, shape, kind in whosmat(path))
    limits.check_values(sum(sizes))
