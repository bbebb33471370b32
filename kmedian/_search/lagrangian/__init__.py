"""Finds multipliers that prove a high bound."""
