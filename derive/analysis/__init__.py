"""The closed loop round the exactly sampled plant."""
