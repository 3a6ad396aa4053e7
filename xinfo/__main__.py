"""``python -m xinfo`` is the command line."""

from xinfo.cli import main

if __name__ == "__main__":
    main(prog_name="xinfo")
