"""`python -m learnifold`, the same as the `learnifold` command."""

from learnifold.app.main import main

raise SystemExit(main())
