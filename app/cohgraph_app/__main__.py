from cohgraph_app.cli import main

main()
