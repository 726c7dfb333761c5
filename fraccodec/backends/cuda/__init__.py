"""The `cuda` back end: the kernels in kernels/cuda, compiled by NVRTC and launched by CuPy."""
