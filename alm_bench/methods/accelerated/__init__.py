"""Our own method, `accelerated`. The module `algorithm` shows it from top to bottom."""
