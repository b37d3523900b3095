"""The approximate master equations on all layers."""
