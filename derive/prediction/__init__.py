"""The deadbeat predictor: predictions by substitution, and the inputs that put them on target."""
