"""Set Cover: the fewest centers that serve everyone, whatever the cost."""
