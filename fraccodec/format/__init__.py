"""What a file can say, as values and tables. Every other stage builds on this one."""
