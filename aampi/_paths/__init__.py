"""The engine of free paths, for particles that only remove each other. docs/design.md has the method."""
