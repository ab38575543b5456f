"""Seeded studies: is every answer right?"""
