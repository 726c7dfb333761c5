"""What prediction leaves: its transforms and its quantisation."""
