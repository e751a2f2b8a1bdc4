"""Particle methods: free paths first, then the encounters between them."""
