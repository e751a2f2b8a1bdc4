"""Strips of rows over MPI ranks, and the messages between them."""
