"""The wrapper of each public function, which makes messages name arguments instead of flags."""

import functools
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from protocols.errors import BadInput
from protocols.options import for_python

P = ParamSpec("P")
R = TypeVar("R")


def public(function: Callable[P, R]) -> Callable[P, R]:
    """Return the function, with its errors and warnings worded for a program in Python."""

    @functools.wraps(function)
    def worded(*args: P.args, **kwargs: P.kwargs) -> R:
        with for_python():
            try:
                return function(*args, **kwargs)
            except BadInput as error:
                error.args = (str(error),)  # a trouble would be put into words outside this block
                raise

    worded.__module__ = "brainswitch"  # where pickle finds it, to send it to another process
    return worded
