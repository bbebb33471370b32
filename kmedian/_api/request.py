"""Checks the options that the calls share, and hands the search its view of the instance."""

import time
from functools import partial
from typing import Any

from kmedian._errors import InputError
from kmedian._instance.instance import Instance
from kmedian._instance.named_centers import check_centers
from kmedian._instance.options import check_k, check_number, check_seed
from kmedian._instance.refusals import name_customers
from kmedian._search.params import Params
from kmedian._search.request import Request

_LIMITS = ("unserved_cost", "within", "budget")


def check_request(instance: Instance, k: Any, options: dict[str, Any], params: Params) -> Request:
    """Check those of `solve`'s options that are there. Without a k, any number may be opened."""
    started = time.monotonic()
    limits: dict[str, Any] = {
        name: check_number(options[name], name) for name in _LIMITS if options.get(name) is not None
    }
    request = Request(
        k=None if k is None else check_k(k, instance.n_centers),
        params=params,
        started=started,
        gap=check_number(options["gap"], "gap"),
        time_limit=check_number(options["time_limit"], "time_limit"),
        fixed=check_centers(options["fixed"], "fixed", instance.center_ids),
        init=check_centers(options.get("init"), "init", instance.center_ids),
        seed=check_seed(options["seed"]),
        opening_costs=instance._opening_costs,
        capacities=instance._capacities,
        demands=None if instance._capacities is None else instance._demands,
        name_customers=partial(name_customers, instance),
        **limits,
    )
    if request.k is not None and len(request.fixed) > request.k:
        raise InputError(
            f"{len(request.fixed)} centers are fixed but k is {request.k}; fixed centers count "
            "within k, so raise k or fix fewer"
        )
    return request
