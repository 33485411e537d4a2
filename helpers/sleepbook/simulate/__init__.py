"""What the studies' simulators share: people with their random streams, and signals."""
