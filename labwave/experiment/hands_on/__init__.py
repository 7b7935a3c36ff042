"""What a person does by hand at an open bench. The window only calls these."""
