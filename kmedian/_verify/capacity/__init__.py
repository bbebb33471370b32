"""What is special to capacities: loads, rents, and the knapsacks of a proof log."""
