"""`python -m fetlab`."""

from fetlab.cli import main

main()
