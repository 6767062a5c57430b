"""The five methods, their baselines and what they share. Arrays in, results out."""
