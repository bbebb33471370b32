"""The passes over partitioned points. Each task sees one block, and returns little."""
