"""`python -m bench`."""

import os
import sys

from bench.worker import thread_variables

# NumPy's and SciPy's own thread pools read these when they load.
os.environ.update(thread_variables(1))

# A pipe on Windows is cp1252 unless it is told otherwise, and the tables have Greek letters.
sys.stdout.reconfigure(encoding="utf-8")
sys.stderr.reconfigure(encoding="utf-8")

from bench.cli import main  # noqa: E402

sys.exit(main())
