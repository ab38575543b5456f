"""Trusses: model, ground structures, analysis and model files. Private: users import `fdipa`."""
