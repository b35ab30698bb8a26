from wavebreak.cli import main

main()
