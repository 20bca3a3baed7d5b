import importlib
import sys

NAMES = ("coded_mimo", "ofdm", "noma", "uncoded_mimo", "unsourced", "ldpc", "long_runs", "page", "classroom")

if __name__ == "__main__":  # a cluster's worker processes import this file
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"There is no benchmark called {unknown.pop()}. Choose from: {', '.join(NAMES)}.")
    for name in sys.argv[1:] or NAMES:
        print(f"\n## {name}", flush=True)
        importlib.import_module(f"benchmarks.{name}").main()
