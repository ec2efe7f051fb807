"""What the paper measures itself against."""
