"""The public names, which `wavebreak` exports."""
