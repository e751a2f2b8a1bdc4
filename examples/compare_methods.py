"""The stochastic field equation follows the exact process; mean-field theory does not."""

import aampi

results = [
    aampi.run(method=method, size=256, disorder=1, rate=1, t_end=32, quiet=True)
    for method in ("exact", "spde", "mean-field")
]
for result in results:
    print(f"{result.parameters.method:>10}: c t = {result.concentration[0, -1] * result.time[-1]:.2f}")
aampi.plot(results, "methods.png")
