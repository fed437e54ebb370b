from scenemix.cli.main import main

main()
