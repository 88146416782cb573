"""Small tools that are not about the model."""
