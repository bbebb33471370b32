"""The progress bar, which is the only thing that the library ever prints."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def open_bar(show: bool, title: str) -> Iterator[Callable[[str], None]]:
    """Give a function that shows the latest state on stderr, or does nothing unless `show`."""
    if not show:
        yield lambda state: None
        return
    from tqdm import tqdm

    with tqdm(desc=title, bar_format="{desc} [{elapsed}]{postfix}") as bar:

        def report(state: str) -> None:
            bar.set_postfix_str(state, refresh=False)
            bar.update()

        yield report


@contextmanager
def open_counter(show: bool, title: str, total: int) -> Iterator[Callable[[int], object]]:
    """Likewise give a function that shows how much of the total is done."""
    if not show:
        yield lambda done: None
        return
    from tqdm import tqdm

    with tqdm(desc=title, total=total, unit="", unit_scale=True) as bar:
        yield lambda done: bar.update(done - bar.n)
