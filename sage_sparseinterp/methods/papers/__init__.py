"""The published exact algorithms, by name."""
