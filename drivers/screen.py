"""A projector that is a screen of this computer."""
