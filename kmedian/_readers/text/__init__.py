"""Decode text and split it into tables of IDs and numbers. Nothing here knows a format."""
