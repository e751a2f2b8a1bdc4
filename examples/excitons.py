"""A laser spot of excitons that spread, merge and shine. Lengths are in µm and times in ns."""

import numpy as np

import aampi

x = 0.01 * (np.arange(192) - 96)
result = aampi.run(
    reaction="light: X -> 0 @ 1; merging: X + X -> X @ 0.01",  # Well mixed, merging gives dn/dt = -0.005 n².
    density=2000 * np.exp(-np.add.outer(x**2, x**2) / (2 * 0.2**2)),  # per µm², so 2e11 per cm² in the middle
    spacing=0.01,
    diffusivity=0.03,  # 0.3 cm²/s
    disorder=0,
    times=np.linspace(0, 2, 21),
    snapshots=np.linspace(0, 2, 11),
    realizations=16,
    quiet=True,
)
for channel, tally in result.tally.items():
    print(f"{channel}: {tally[:, -1].sum() / result.count[:, 0].sum():.1%} of the excitons by 2 ns")

aampi.plot(result, "excitons.png")
aampi.animate(result, "excitons.gif")
