from springline.version import __version__
