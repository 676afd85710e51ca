"""The `deadbeat` command: arguments, files and terminal output. No mathematics."""
