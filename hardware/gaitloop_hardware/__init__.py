"""The built-in sources and devices. They are ordinary plugins, found through entry points."""
