"""What a scheduler is to the simulator. `policy` is the record that engines run; `protocols` is what users write."""
