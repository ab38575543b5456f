"""The parts of a goal that choose how it is solved, one module each."""
