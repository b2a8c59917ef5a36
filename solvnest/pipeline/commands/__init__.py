"""What the commands other than the stages do."""
