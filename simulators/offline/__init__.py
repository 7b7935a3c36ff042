"""The paper's setting: any medium, target and law, with ideal actuators and no camera."""
