"""Image files and Pillow images to arrays and metadata, and back."""
