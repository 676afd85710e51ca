"""A design as text for a person: in `brief` by default, and in `full` on request."""
