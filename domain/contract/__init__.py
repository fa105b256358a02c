"""What podwave reads and says, and the settings that it follows. Other people's systems depend on these names."""
