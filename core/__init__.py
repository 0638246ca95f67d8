"""Arrays in, results out: numpy, SciPy and DEAP only."""
