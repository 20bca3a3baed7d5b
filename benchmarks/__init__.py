"""Speed, measured side by side.

`python -m benchmarks` runs them all; `python -m benchmarks coded_mimo` runs one.
"""

import os

# Before NumPy loads: every figure is for one thread, as in a worker.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
