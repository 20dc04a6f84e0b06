from labmon.cli.main import main

main()
