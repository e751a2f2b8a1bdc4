"""React in a potential of your own, an egg box, and look at where the particles end up."""

import h5py
import numpy as np

import aampi

wave = np.cos(2 * np.pi * np.arange(256) / 32)
potential = 2 * np.add.outer(wave, wave)  # beta * v
np.save("egg-box.npy", potential)

aampi.run(potential="egg-box.npy", rate=1, t_end=64, snapshots=[64], output="egg-box.h5", overwrite=True)
with h5py.File("egg-box.h5") as file:
    survivors = file["occupancy"][0, 0]
print(f"{survivors.sum()} survivors, at a mean beta * v of {np.average(potential, weights=survivors):.2f}")
