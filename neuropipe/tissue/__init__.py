"""What stages share about a Model: validity, membranes, gaps, envelope, synapses and untangling."""
