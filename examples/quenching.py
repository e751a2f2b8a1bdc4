"""Excitons on a rectangular map of energies in meV, with one quenching edge. Lengths are in nm and times in ps."""

import matplotlib.pyplot as plt
import numpy as np
from scipy import ndimage

import aampi

energies = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(60, 84)), 2)
energies *= 30 / energies.std()  # A measured map would be potential="map.tif".

figure, (picture, profile) = plt.subplots(1, 2, figsize=(9.5, 3.4), layout="constrained")
for kelvin in 150, 300:
    result = aampi.run(
        reaction="light: X -> 0 @ 0.002",
        potential=energies,
        potential_unit="meV",
        temperature=kelvin,
        hop="metropolis",
        boundary=("reflecting", "absorbing/reflecting"),  # along y, and then the low and the high end of x
        density=4,
        t_end=5000,
        snapshots=[300],
        quiet=True,
    )
    quenched = result.tally["X -> edge"][0, -1] / (result.tally["X -> edge"] + result.tally["light"])[0, -1]
    profile.plot(result.occupancy[0, 0].mean(axis=0), label=f"{kelvin} K: {quenched:.0%} are quenched")
    print(f"{kelvin} K: {quenched:.1%} are quenched")

figure.colorbar(picture.imshow(energies, origin="lower"), label="energy (meV)")
picture.axvline(0, color="C3", linewidth=5)
picture.set(xlabel="x (nm); the red edge quenches", ylabel="y (nm)")
profile.set(xlabel="x (nm)", ylabel="excitons per nm² at 300 ps", ylim=(0, 11))
profile.legend()
figure.savefig("quenching.png")
