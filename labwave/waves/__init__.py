"""What is known of a free wave, and how its front moves."""
