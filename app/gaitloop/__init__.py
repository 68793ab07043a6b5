"""Lower-limb brain-computer-interface experiments, from electrodes to exoskeleton."""

__version__ = "0.1.0"
