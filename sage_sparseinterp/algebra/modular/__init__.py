"""From a field to prime fields or extensions that are good to compute in, and back."""
