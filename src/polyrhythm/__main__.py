from polyrhythm.cli.app import main

main()
