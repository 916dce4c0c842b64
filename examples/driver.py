"""A driver script: python driver.py [SPEC] [OUT]

As a Ray job it uses the job's cluster. On a laptop it uses every core.
"""

import sys

import sweep

spec = sys.argv[1] if len(sys.argv) > 1 else "substitutes-complements"
out = sys.argv[2] if len(sys.argv) > 2 else "~/runs/example"

result = sweep.run(spec, out=out)
print(result)
sys.exit(1 if len(result.unsound) else 0)
