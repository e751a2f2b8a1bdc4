"""A and B start in two halves. The product C stays where it is made, and marks the front between them."""

import matplotlib.pyplot as plt
import numpy as np

import aampi

x = np.arange(256) - 127.5
left = np.tile(x < 0, (128, 1)) * 1.0
result = aampi.run(
    reaction="A + B -> C @ 1",
    density={"A": left, "B": 1 - left},
    diffusivity={"C": 0},
    boundary=("periodic", "reflecting"),
    disorder=0,
    t_end=512,
    snapshots=[512],
    quiet=True,
)
made = result["C"].count[0]
print(f"the product grows as t^{np.log(made[-1] / made[-3]) / np.log(4):.2f}; diffusion alone gives t^0.5")

figure, axes = plt.subplots(figsize=(5, 3.6), layout="constrained")
for name, scale in ("A", 1), ("B", 1), ("C", 0.5):
    axes.plot(x, scale * result[name].occupancy[0, -1].mean(axis=0), label=name if scale == 1 else f"{name} × {scale}")
axes.set(xlabel="x", ylabel="concentration at t = 512")
axes.legend()
figure.savefig("front.png")
