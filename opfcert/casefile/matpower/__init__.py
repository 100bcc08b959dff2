"""What the tables of a MATPOWER case mean."""
