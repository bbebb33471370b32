"""Reading costs: sources, near lists, and scans of them."""
