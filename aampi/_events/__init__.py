"""The engines that take events in order of time: one for any network, and one for the ionic reaction."""
