"""The hook that runs before PyInstaller looks for the package."""
