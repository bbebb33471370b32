"""A short run of the fuzzer."""

from itertools import islice

import pytest
from fuzz_readers import SEEDS, outcomes


# NumPy warns of some damaged headers that it can still parse.
@pytest.mark.filterwarnings("ignore::UserWarning", "ignore:.*invalid escape sequence")
@pytest.mark.parametrize("parser", SEEDS)
def test_a_mutated_file_is_read_or_refused(tmp_path, parser):
    assert set(islice(outcomes(parser, 0, tmp_path / "input"), 300)) == {"read", "refused"}
