from cofail_app.cli import main

main()
