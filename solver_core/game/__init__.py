"""The game layer: the paper's discrete problem and its solvers, in the paper's units."""
