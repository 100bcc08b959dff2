"""Complex polynomials with enclosed coefficients, problems made of them, and identities that bound those."""
