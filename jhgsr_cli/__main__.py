"""`python -m jhgsr_cli` is `jhgsr`."""

from jhgsr_cli.commands.main import main

if __name__ == "__main__":
    main()
