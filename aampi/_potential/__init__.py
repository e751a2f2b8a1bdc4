"""The quenched potential, drawn at random or read from a file."""
