"""What to solve next, and the verdict."""
