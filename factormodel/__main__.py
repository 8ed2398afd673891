"""`python -m factormodel` is the `factormodel` command."""

from factormodel.cli import main

main()
