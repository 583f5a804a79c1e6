"""Classifiers that the methods share: fitted with scikit-learn, stored as plain arrays, and scored with numpy alone."""
