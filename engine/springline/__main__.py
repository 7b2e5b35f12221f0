from springline.cli import main

main()
