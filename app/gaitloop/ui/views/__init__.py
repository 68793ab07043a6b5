"""Widgets that draw: traces, evidence, legs and the like."""
