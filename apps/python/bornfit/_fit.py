from __future__ import annotations

import json
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, Mapping, Sequence

from . import _core
from ._documents import FileName, to_argument
from ._potential import Potential


@dataclass(frozen=True)
class Fit:
    potential: Potential
    #: The weighted sum of squares.
    residual: float
    #: What makes the fit unsound, such as a guard that is not met. Empty for a good one.
    problems: list[str]
    #: The document that result.json holds.
    result: dict[str, Any] = field(repr=False)


def _names(given: FileName | Sequence[FileName]) -> list[str]:
    listed = [given] if isinstance(given, (str, os.PathLike)) else given
    return [os.fspath(name) for name in listed if name != ""]


def fit(
    recipe: FileName | Mapping[str, Any],
    *,
    seed: int = 1,
    threads: int = 0,
    train: FileName | Sequence[FileName] = "",
    test: FileName | Sequence[FileName] = "",
    bootstrap: int = 0,
    check: bool = False,
    out: FileName = "",
    resume: bool = False,
    structure: FileName | Sequence[FileName] = "",
    targets: FileName | Sequence[FileName] = "",
    from_: FileName | Sequence[FileName] = "",
) -> Fit:
    """Runs a recipe: a bundled name, a JSON or GULP file, or a dict.

    `threads=0` uses every core; the result depends on the seed alone. With `out`, it checks the
    potential and writes to that folder all that `bornfit fit` does. `structure`, `targets` and
    `from_` are that command's, as in `fit("metal", structure="fcc:Pd")`.
    """
    if seed < 0:
        raise ValueError(f"the seed must not be negative, but is {seed}")
    stop = _core.Stop()
    arguments = (to_argument(recipe), seed, threads, _names(train), _names(test), stop)
    extras = (bootstrap, check, os.fspath(out), resume)
    added = (_names(structure), _names(targets), _names(from_))
    # Only the main thread hears Ctrl-C, so it waits while another one fits.
    with ThreadPoolExecutor(max_workers=1) as pool:
        try:
            potential, text = pool.submit(_core.fit, *arguments, *extras, *added).result()
        finally:
            stop.set()
    result = json.loads(text)
    return Fit(Potential(potential), result["residual"], result["problems"], result)
