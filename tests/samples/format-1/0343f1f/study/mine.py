import numpy as np


def shrunk(covariances, ridge=0.1):
    return np.linalg.inv(covariances + ridge * np.eye(covariances.shape[-1]))
