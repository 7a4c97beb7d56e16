"""Kubeflow components. Each is a signature and calls into the package, which its image already holds."""

from kfp import dsl

from polyrhythm import __version__

CPU_IMAGE = f"polyrhythm-cpu:{__version__}"
CUDA_IMAGE = f"polyrhythm-cuda:{__version__}"
component = dsl.component(base_image=CPU_IMAGE, install_kfp_package=False, artifact_previews=False)
