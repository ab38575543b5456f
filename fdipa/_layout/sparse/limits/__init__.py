"""What each limit adds to the Newton system of the sparse method."""
