"""The numerical algorithms of the papers. Each finds the terms of one output."""
