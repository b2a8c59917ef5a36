"""`python -m solvnest`."""

from solvnest.cli import main

if __name__ == "__main__":
    main()
