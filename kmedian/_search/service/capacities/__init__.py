"""The service with capacities, where a customer may not get its nearest center."""
