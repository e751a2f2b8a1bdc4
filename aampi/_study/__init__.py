"""Runs, sweeps and the paper's reproduction."""
