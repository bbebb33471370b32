"""Set Cover: the fewest or cheapest centers that serve everyone, and the least radius."""
