"""Local search for solutions and for covers."""
