"""Which channel, or which mix of colours, shows the wave best."""

import numpy as np

from labwave.arrays import Floats
from labwave.measure.binning import bin_image
from labwave.measure.footage.stack import bin_factors

_THUMBNAIL_CELLS = 96


class ChannelStatistics:
    """Gathers, frame by frame, how the channels vary together and how noisy each is."""

    def __init__(self, first: Floats) -> None:
        channels = first.shape[2]
        self._factors = bin_factors(first.shape, max(2, max(first.shape) // _THUMBNAIL_CELLS))
        self._first = self._thumbnail(first)
        self._count = 0
        self._sum = np.zeros_like(self._first)
        self._previous = np.zeros_like(self._first)
        self._products = np.zeros((channels, channels))
        self._noise = np.zeros(channels)
        self.brightness = self._first.mean(axis=0)
        # Flicker and bleaching change each channel by an offset and a gain.
        patterns = [np.column_stack([np.ones(len(each)), each]) for each in self._first.T]
        self._lighting = [np.linalg.qr(each)[0] for each in patterns]

    def add(self, frame: Floats) -> None:
        change = self._thumbnail(frame) - self._first
        for channel, basis in zip(change.T, self._lighting, strict=True):
            channel -= basis @ (basis.T @ channel)
        self._count += 1
        self._sum += change
        # Products of successive frames leave out the noise, which they do not share.
        self._products += change.T @ self._previous
        self._noise += np.mean((change - self._previous) ** 2, axis=0) / 2
        self._previous = change

    def weights(self, mix: bool) -> Floats:
        """Weights under which the wave is as strong as in its best channel."""
        count = max(self._count, 1)
        mean = self._sum / count
        signal = ((self._products + self._products.T) / (2 * count) - mean.T @ mean) / len(mean)
        noise = self._noise / count
        if not noise.any():
            return np.asarray(np.eye(len(noise))[0])
        # A channel that holds next to nothing must not win by having no noise either.
        scale = np.sqrt(noise + (0.1 if mix else 1e-6) * noise.max())
        whitened = signal / np.outer(scale, scale)
        if not mix:
            return np.asarray(np.eye(len(noise))[np.argmax(np.diag(whitened))])
        pattern = np.linalg.eigh(whitened)[1][:, -1]
        colour = pattern * scale
        return np.asarray(pattern / scale * colour[np.argmax(np.abs(colour))])

    def _thumbnail(self, frame: Floats) -> Floats:
        return bin_image(frame, self._factors).reshape(-1, frame.shape[2]).astype(float)
