"""The front doors: arguments in, a method chosen, Sage's objects out."""
