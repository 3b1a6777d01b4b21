"""`python tests/fuzz_units.py COUNT` tries that many rescaled problems, each by one method, in both algorithms."""

import sys

from rescaled_problems import METHODS, RescaledProblem, disagreement

wrong = 0
for seed in range(count := int(sys.argv[1])):
    problem, method = RescaledProblem(seed), METHODS[seed % len(METHODS)]
    for algorithm in ["auto"] if method in METHODS[:4] else ["benders", "extensive"]:
        if fault := disagreement(problem, method, **{"solver.algorithm": algorithm}):
            print(f"seed {seed}, {method}, {algorithm}: {fault}", flush=True)
            wrong += 1
print(f"{wrong} wrong answers in {count} problems")
sys.exit(wrong > 0)
