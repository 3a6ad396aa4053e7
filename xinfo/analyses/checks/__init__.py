"""The parts of `check`: what is measured, what counts as a problem, and the table."""
