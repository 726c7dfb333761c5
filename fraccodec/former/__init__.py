"""Where release 1.0 kept the public classes. Its pickles name these modules."""
