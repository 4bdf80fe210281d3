#!/usr/bin/env python
"""The `nekt` command, for a checkout."""

from nekt.cli import main

if __name__ == "__main__":
    main()
