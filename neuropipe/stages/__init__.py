"""A folder for each stage, under the name of its command."""
