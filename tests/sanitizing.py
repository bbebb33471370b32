"""Whether the tests run under AddressSanitizer."""

import os

SANITIZED = "asan" in os.environ.get("LD_PRELOAD", "")
