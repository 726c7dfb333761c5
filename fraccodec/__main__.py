from fraccodec.cli import main

main()
