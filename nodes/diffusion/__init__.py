"""Alternating diffusion over the scattering features of two or three electrodes (Shnitzer et al. 2017)."""

NODES = {
    "scattering": "nodes.diffusion.scattering:Scattering",
    "diffusion": "nodes.diffusion.score:Diffusion",
}
