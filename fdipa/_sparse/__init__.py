"""What the sparse methods share: a model on a graph of nodes, and its reduced Newton system."""
