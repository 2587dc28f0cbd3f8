"""`python -m shiftpoint`."""

import sys

from shiftpoint._cli import main

sys.exit(main())
