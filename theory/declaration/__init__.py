"""What a user declares: states, transitions, rates and values."""
