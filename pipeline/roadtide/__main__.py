from roadtide.cli._main import main

main()
