"""Samples, their readers, augmentation and batching."""
