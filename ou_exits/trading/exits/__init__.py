"""Exit policies, a module each. `registry` says what such a module holds."""
