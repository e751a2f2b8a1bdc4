"""Walkers among fixed traps on a line. The last survivors live in the widest gaps, so the decay is stretched."""

import matplotlib.pyplot as plt
import numpy as np

import aampi

traps = 0.1
result = aampi.run(
    reaction="A + T -> T",
    density={"A": 1, "T": traps},
    diffusivity={"T": 0},
    shape=[400_000],
    disorder=0,
    times=np.linspace(0, 12, 13) ** 3,
    quiet=True,
)
survival = result.mean / result.mean[0]

# Between two traps, n free sites lose their walkers in sine modes. The sum over all gaps is exact.
law = np.zeros_like(survival)
for n in range(1, 400):
    angle = np.pi * np.arange(1, n + 1, 2) / (n + 1)
    modes = 2 / (n + 1) / np.tan(angle / 2) ** 2 * np.exp(-np.outer(result.time, 2 - 2 * np.cos(angle)))
    law += np.exp(-traps * n) * modes.sum(axis=1)
law /= law[0]
print(f"at t = {result.time[-1]:g}, {survival[-1]:.4f} survive; the exact share is {law[-1]:.4f}")

figure, axes = plt.subplots(figsize=(5, 3.6), layout="constrained")
axes.semilogy(np.cbrt(result.time), survival, "o", label="aampi")
axes.semilogy(np.cbrt(result.time), law, "k", label="exact; it tends to exp(−a ∛t)")
axes.set(xlabel="cube root of time", ylabel="share that survives")
axes.legend()
figure.savefig("trapping.png")
