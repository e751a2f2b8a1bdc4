"""The HDF5 file that is both result and checkpoint."""
