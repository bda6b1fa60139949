"""`python -m hsbleed`, for where the `hsbleed` command is not on the path."""

from hsbleed.cli import main

if __name__ == "__main__":
    main(prog_name="hsbleed")
