"""Features, decoders, decision rules, scores and the model file."""
