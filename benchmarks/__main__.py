"""python -m benchmarks [NAME ...]: print each benchmark as a Markdown table."""

import sys
from importlib import import_module

from threadpoolctl import threadpool_limits

NAMES = [
    *["kinds", "balance", "bands", "waiting", "commands", "custom", "rules", "models", "agents"],
    *["census", "experiments", "workers", "startup", "fit", "driver"],
]

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"there is no benchmark {unknown.pop()}; choose from {', '.join(NAMES)}")
    for name in sys.argv[1:] or NAMES:
        module = import_module(f"benchmarks.{name}")
        with threadpool_limits(1):
            module.main()
