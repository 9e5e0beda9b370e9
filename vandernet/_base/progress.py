"""Progress bars on standard error."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Advance = Callable[[float], object]


@contextmanager
def progress_bar(shown: bool, total: int, unit: str, *, brief: bool = False) -> Iterator[Advance]:
    """A function that moves a bar on standard error by some steps.

    A `brief` bar is for work that often ends at once: it appears late, and is then wiped.
    """
    if not shown:
        yield lambda steps: None
        return
    from tqdm import tqdm

    layout = "{l_bar}{bar}| {n:.0f}/{total} " + unit + " [{elapsed}<{remaining}]"
    with tqdm(
        total=total, bar_format=layout, miniters=0, delay=0.3 * brief, leave=not brief
    ) as bar:
        yield lambda steps: bar.update(min(steps, total - bar.n))
