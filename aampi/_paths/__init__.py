"""The engine of free paths, for particles that only remove each other. docs/reference/design.md has the method."""
