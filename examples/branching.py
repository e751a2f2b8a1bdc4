"""Branching walkers from one seed. They are born and die in pairs, so the last one can never go."""

import matplotlib.pyplot as plt

import aampi

figure, axes = plt.subplots(figsize=(5, 3.6), layout="constrained")
for disorder in 0, 10:
    result = aampi.run(
        reaction="A -> 3 A @ 0.5; 2 A -> 0 @ 2",
        particles=1,
        size=128,
        disorder=disorder,
        t_end=32,
        realizations=50,
        quiet=True,
    )
    number, error = result.mean * 128**2, result.standard_error * 128**2
    axes.errorbar(result.time, number, error, fmt="o-", label=f"disorder {disorder}")
    print(f"disorder {disorder}: {number[-1]:.0f} +- {error[-1]:.0f} walkers; always odd: {(result.count % 2).all()}")

axes.set(xscale="log", yscale="log", xlabel="time", ylabel="mean number of walkers")
axes.legend()
figure.savefig("branching.png")
