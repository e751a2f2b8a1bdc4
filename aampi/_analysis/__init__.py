"""Numbers from results: fits, predictions, correlations and tables. Nothing here needs MPI or matplotlib."""
