"""What is special to capacities, where a customer may not get its cheapest center."""
