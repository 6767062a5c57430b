import sys

from fdrflow.cli import main

sys.exit(main())
