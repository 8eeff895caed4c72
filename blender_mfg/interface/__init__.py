"""What the artist sees and presses: settings, panels, operators and examples."""
