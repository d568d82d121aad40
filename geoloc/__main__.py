"""`python -m geoloc`."""

from geoloc.cli import main

if __name__ == "__main__":
    main()
