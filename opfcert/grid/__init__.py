"""The network in per unit, its validation, and the check of an operating point."""
