"""Finds cheap solutions. Nothing here is a proof."""
