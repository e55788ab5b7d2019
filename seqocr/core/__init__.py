"""What every other wing stands on: files, text, geometry, imaging, model files, the ONNX runtime and processes."""
