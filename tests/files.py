import h5py
import numpy as np


def assert_same_result(path, expected_path):
    """Counts are identical and real numbers equal to rounding."""
    with h5py.File(path, locking=False) as file, h5py.File(expected_path, locking=False) as expected:
        assert set(file) == set(expected)
        assert file.attrs["complete"]
        for name in set(expected) - {"state"}:
            assert (file[name].shape, file[name].dtype) == (expected[name].shape, expected[name].dtype), name
            np.testing.assert_allclose(file[name][()], expected[name][()], rtol=1e-11, atol=1e-12, err_msg=name)
