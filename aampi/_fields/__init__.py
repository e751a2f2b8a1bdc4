"""Field methods: the stochastic equation and mean-field theory."""
