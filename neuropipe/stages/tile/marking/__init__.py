"""From synapse markers to regions on the membranes that they span."""
