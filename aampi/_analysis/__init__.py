"""Fits, figures and reports. Nothing here needs MPI."""
