"""design_editor."""
