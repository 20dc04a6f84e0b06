"""Speed and memory, each measured beside its peer in the same run. See docs/performance.md."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # or waiting threads would count as CPU time
