"""From one ordered list of assignments to text, LaTeX, Python, C and compiled kernels."""
