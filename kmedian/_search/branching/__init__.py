"""Closes the gap that multipliers leave, by cuts and branches."""
