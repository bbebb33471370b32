"""The public calls with other tuning values, which are passed in as `Params`."""

from dataclasses import replace

import kmedian
from bench.tuned import with_params
from kmedian._search.params import Params


class Solver:
    """Has `solve`, `cover`, `max_cover`, `k_center` and `rank`, as the package does."""

    def __init__(self):
        self.params = Params()

    def tune(self, group, **values):
        changed = replace(getattr(self.params, group), **values)
        self.params = replace(self.params, **{group: changed})

    def switch_off(self, *parts):
        self.params = replace(self.params, without=self.params.without | set(parts))

    def __getattr__(self, call):
        return with_params(getattr(kmedian, call), self.params)
