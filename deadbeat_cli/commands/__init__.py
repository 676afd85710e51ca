"""One module for each command. They import `derive` late, so that `--help` is instant."""
