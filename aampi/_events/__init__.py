"""The engine that takes events in order of time, for particles whose paths depend on each other."""
