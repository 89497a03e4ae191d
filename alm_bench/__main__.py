from alm_bench.cli import main

main()
