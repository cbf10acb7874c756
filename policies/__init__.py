"""The vehicle-selection problem and its solvers: arrays in, a choice out."""
