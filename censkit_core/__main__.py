"""`python -m censkit_core` is the `censkit` command."""

from censkit_core.cli import main

if __name__ == "__main__":
    main(prog_name="censkit")
