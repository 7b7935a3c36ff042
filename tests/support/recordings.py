"""Writes frames in the formats in which people keep them."""

import cv2
import numpy as np
import PIL.Image
import tifffile


def eight_bit(frames):
    low, high = frames.min(), frames.max()
    return np.round(20 + 200 * (frames - low) / (high - low)).astype(np.uint8)


def write_video(path, frames, codec, rate=20.0):
    """Grey or RGB frames. False if this OpenCV has no such encoder."""
    size, colour = frames.shape[2:0:-1], frames.ndim == 4
    depth = cv2.CV_16U if frames.dtype == np.uint16 else cv2.CV_8U
    options = [cv2.VIDEOWRITER_PROP_IS_COLOR, int(colour), cv2.VIDEOWRITER_PROP_DEPTH, depth]
    code = cv2.VideoWriter.fourcc(*codec)
    writer = cv2.VideoWriter(str(path), cv2.CAP_FFMPEG, code, rate, size, options)
    opened = writer.isOpened()
    for frame in frames if opened else ():
        writer.write(np.ascontiguousarray(frame[..., ::-1]) if colour else frame)
    writer.release()
    return opened


def write_animation(path, frames, delays_ms=50):
    first, *others = (PIL.Image.fromarray(frame) for frame in frames)
    first.save(path, save_all=True, append_images=others, duration=delays_ms)


def write_folder(path, frames, name="frame{}.png"):
    path.mkdir()
    for index, frame in enumerate(frames):
        file = path / name.format(index)
        file.write_bytes(cv2.imencode(file.suffix, frame)[1].tobytes())


def _rgb(frames):
    return np.repeat(frames[..., None], 3, axis=3)


def _deep(frames):
    return frames.astype(np.uint16) * 16


LOSSLESS = {
    "plain.npy": np.save,
    "float.npy": lambda path, frames: np.save(path, frames / 255),
    "columns-first.npy": lambda path, frames: np.save(path, np.asfortranarray(frames)),
    "rgb.npy": lambda path, frames: np.save(path, _rgb(frames)),
    "pages.tif": tifffile.imwrite,
    "lzw.tif": lambda path, frames: tifffile.imwrite(path, frames, compression="lzw"),
    "rgb.tif": lambda path, frames: tifffile.imwrite(path, _rgb(frames), photometric="rgb"),
    "12-bit.tif": lambda path, frames: tifffile.imwrite(path, _deep(frames), byteorder=">"),
    "imagej.tif": lambda path, frames: tifffile.imwrite(
        path, frames.astype(np.float32), imagej=True, metadata={"axes": "TYX"}
    ),
    "movie.ome.tif": lambda path, frames: tifffile.imwrite(path, frames, metadata={"axes": "TYX"}),
    "movie.gif": write_animation,
    "animated.png": write_animation,
    "ffv1.avi": lambda path, frames: write_video(path, _rgb(frames), "FFV1"),
    "16-bit.mkv": lambda path, frames: write_video(path, _deep(frames), "FFV1"),
    "png.mov": lambda path, frames: write_video(path, _rgb(frames), "png "),
    "pngs": write_folder,
    "16-bit pngs": lambda path, frames: write_folder(path, _deep(frames)),
    "tiffs": lambda path, frames: write_folder(path, _deep(frames), "t{:03d}.TIF"),
}
