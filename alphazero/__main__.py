from alphazero.cli.main import main

raise SystemExit(main())
