"""What is made of a result for people to use: figures by center, tables and maps."""
