"""What a paradigm is, and the state machine that runs one."""
