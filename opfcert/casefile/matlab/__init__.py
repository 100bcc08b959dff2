"""The part of the MATLAB language that case files use. It knows nothing of grids."""
