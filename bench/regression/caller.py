"""Makes the calls in the file `work` and prints their times. Any commit's package can run it."""

import json
import os
import pickle
import sys
import time
from pathlib import Path

import kmedian

if Path(kmedian.__file__).parents[1] != Path(sys.argv[1]):
    sys.exit(f"kmedian was loaded from {kmedian.__file__}, which is not in {sys.argv[1]}")

seconds = []
for name, constructor, data, k in pickle.loads(Path("work").read_bytes()):
    call, instance = getattr(kmedian, name), getattr(kmedian.Instance, constructor)(data)
    call([[0, 1, 2], [1, 0, 1], [2, 1, 0]], 2)  # first-time imports are not counted
    os.getppid()  # a mark for callgrind: nothing else calls it
    start = time.perf_counter()
    call(instance, k, threads=1)
    seconds.append(time.perf_counter() - start)
    os.getppid()
print(json.dumps(seconds))
