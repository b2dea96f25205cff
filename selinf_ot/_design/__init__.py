"""The sampling design, below every method that allows for one."""
