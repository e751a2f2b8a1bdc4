"""The force between charges, which vetoes hops. A charge has one component, or two if it is a Burgers vector."""
