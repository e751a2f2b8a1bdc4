import sys

from aampi._cli.main import main

sys.exit(main())
