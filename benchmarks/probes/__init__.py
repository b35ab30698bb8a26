"""Each measures one simulation in a process of its own. Those for peers import no Wavebreak."""
