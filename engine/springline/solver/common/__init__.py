"""The parts of the solver that do not depend on the number of dimensions."""
