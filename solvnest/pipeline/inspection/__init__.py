"""What one file seems to be, with no configuration: a recogniser for each kind of input."""
