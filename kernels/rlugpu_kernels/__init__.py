"""The kernels of rlugpu: arrays in, arrays out. Nothing here is a public interface."""
