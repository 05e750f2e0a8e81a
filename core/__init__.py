"""What belongs to no stage: places in a source, messages, limits and the names of choices."""
