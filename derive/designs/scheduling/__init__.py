"""A design over a range of one parameter: its nodes, its anti-windup and its verdict."""
