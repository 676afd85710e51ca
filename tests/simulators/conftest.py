# These import motulator, which may be missing, and pytest would import them to look for doctests.
collect_ignore = ["three_phase.py", "against_pi.py"]
