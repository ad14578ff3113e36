"""``python -m wanhelm``."""

from wanhelm.cli.main import main

if __name__ == "__main__":
    main()
