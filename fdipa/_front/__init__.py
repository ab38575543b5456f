"""The front: the public functions, the command line, files and pictures."""
