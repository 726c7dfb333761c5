"""The options of each way to code a picture."""

OPTIONS = {
    "classic": {"mode": "classic"},
    "maps alone": {"mode": "fractal", "residual": False},
    "fractal": {"mode": "fractal"},
    "hybrid": {"mode": "hybrid"},
}
