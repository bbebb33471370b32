"""The hunt for cliffs: drawn problems on which a small change makes a large difference."""
