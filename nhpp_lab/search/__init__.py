"""Ways to minimise a function on a box. They know nothing of Poisson processes."""
