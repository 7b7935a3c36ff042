"""Give a chemical wave any shape with a camera and a projector."""
