"""`python -m bench`."""

import os
import sys

from bench.worker import thread_variables

# NumPy's and SciPy's own thread pools read these when they load.
os.environ.update(thread_variables(1))

from bench.cli import main

sys.exit(main())
