"""The format's constant tables: those that follow from a formula, and those that are trained."""
