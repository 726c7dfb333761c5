"""Where earlier releases kept the public classes. Their pickles name these modules."""
