from grantfree_app.cli import main

main()
