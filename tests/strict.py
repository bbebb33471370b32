"""Makes every warning an error, but for two that tests of the solvers cause on purpose."""

import pytest

NO_WARNINGS = pytest.mark.filterwarnings(
    "error",
    "ignore:verify confirmed a bound",  # they verify most searches without a log
    r"ignore:\d+ in (fixed|init) is taken as column",  # they name a graph's centers by column
)
