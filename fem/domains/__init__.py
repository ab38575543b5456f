"""Ground structures: the nodes and candidate bars that fill a domain."""
