"""``python -m ltppm_ask_tell`` is the ``ltppm`` command."""

from ltppm_ask_tell.cli import main

raise SystemExit(main())
