"""`python -m addinf_py` is the `addinf` command."""

import sys

from addinf_py._cli.main import main

if __name__ == "__main__":
    sys.exit(main())
