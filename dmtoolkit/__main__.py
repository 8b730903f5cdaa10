import sys

from dmtoolkit.cli import main

sys.exit(main())
