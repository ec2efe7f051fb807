from tools.performance.run import main

main()
