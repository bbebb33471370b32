"""Road networks: GraphML and edge lists, and the places that are served along them."""
