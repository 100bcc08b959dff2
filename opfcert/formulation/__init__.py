"""A network as a polynomial problem in its voltages, with valid cuts. docs/method.md derives each formula.

Certificates name constraints by family and element, so what a name means here must never change.
"""
