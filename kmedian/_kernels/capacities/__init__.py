"""Knapsacks, transportation and annealing, where centers can only hold so much."""
