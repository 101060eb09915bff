"""What users hand on: tables of curves and of unknowns, pages of panels, and the report."""
