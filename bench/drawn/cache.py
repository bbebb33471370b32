"""A file of another checkout's outcomes, so that repeated comparisons run only this one."""

import hashlib
import json
from dataclasses import asdict
from pathlib import Path

from bench.drawn.running import Outcome

_HERE = Path(__file__).parent
# A change in one of these files may change what a seed means, or how it is run.
_GENERATOR = (
    *("../instances", "dice", "shapes", "sources", "problem", "families"),
    *("medians", "sites", "covers", "timed", "running"),
)


class Cache:
    """Outcomes by family and seed, one JSON line each. Without a path it keeps nothing.

    Lines from another generator or from other `settings` are ignored. The checkout is known only
    by its path, so delete the file after changing it.
    """

    def __init__(self, path: Path | None, settings: object) -> None:
        texts = [(_HERE / f"{name}.py").read_text("utf-8") for name in _GENERATOR]
        self._stamp = hashlib.sha256(repr((texts, settings)).encode()).hexdigest()[:12]
        self._path = path
        self._outcomes: dict[tuple[str, int], Outcome] = {}
        if path is not None and path.exists():
            for stamp, family, seed, fields in map(json.loads, path.read_text().splitlines()):
                if stamp == self._stamp:
                    self._outcomes[family, seed] = Outcome(**fields)

    def get(self, family: str, seed: int) -> Outcome | None:
        """Return the stored outcome, if there is one."""
        return self._outcomes.get((family, seed))

    def put(self, family: str, seed: int, outcome: Outcome) -> None:
        """Append an outcome at once, so that an interrupted run loses nothing."""
        if self._path is not None:
            with self._path.open("a") as file:
                print(json.dumps([self._stamp, family, seed, asdict(outcome)]), file=file)
