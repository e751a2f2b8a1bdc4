"""Pictures of results. Nothing here needs MPI."""
