"""What a box is: the shape of its value, and programs that stand for it."""
