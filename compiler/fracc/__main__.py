"""`python -m fracc`."""

from fracc.cli.main import main

if __name__ == "__main__":
    main()
