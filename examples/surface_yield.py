"""Atoms land on a surface, and either pair up or desorb. The yield is the share that pairs up."""

import matplotlib.pyplot as plt
import numpy as np

import aampi

fluxes = np.geomspace(1e-3, 3e-2, 5)
surface = {"landscape": "traps", "hop": "trap", "size": 96, "density": 0, "lifetime": 32, "quiet": True}

figure, axes = plt.subplots(figsize=(5, 3.6), layout="constrained")
for depth in 0, 2, 6:
    results = aampi.sweep(generation=fluxes, disorder=depth, times=[256, 1024], **surface)  # steady from 8 lifetimes
    yields = [2 * np.ptp(result.tally["A + A -> 0"]) / np.ptp(result.tally["0 -> A"]) for result in results]
    axes.semilogx(fluxes, yields, "o-", label=f"mean trap depth {depth} kT")
    print(f"depth {depth}: yield {yields[0]:.2f} to {yields[-1]:.2f}")

axes.set(xlabel="flux", ylabel="steady yield", ylim=(0, 1))
axes.legend()
figure.savefig("surface_yield.png")
