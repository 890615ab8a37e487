"""Merges a solver's keywords into its options."""

import difflib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Union

from numpy.typing import DTypeLike

from ._errors import ArgumentError
from ._options import Operator, Options, Partition, Progress

# The value of any field of Options.
Setting = Union[
    Operator, Sequence[Operator], DTypeLike, Partition, Callable[[Progress], bool | None], None
]
_NAMES = [field.name for field in fields(Options)]


def merged(options: Options | None, keywords: Mapping[str, Setting]) -> Options:
    """Returns the options, with each keyword in the place of its field."""
    if options is not None and not isinstance(options, Options):
        kind = type(options).__name__
        raise ArgumentError(f"options must be an istiefel.Options, not {kind}; or give keywords")
    for name in keywords:
        if name not in _NAMES:
            near = difflib.get_close_matches(name, _NAMES, n=1, cutoff=0.5)
            advice = f"did you mean {near[0]!r}?" if near else "see istiefel.Options"
            raise TypeError(f"there is no option {name!r}: {advice}")
    return replace(options or Options(), **keywords)
