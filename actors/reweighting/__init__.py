"""The samplers of reweighting, which reads an economy from its holdings alone."""
