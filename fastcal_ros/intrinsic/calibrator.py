"""The engine for intrinsics: feature tracks in, a lens out. It knows no clock, file, image or ROS."""

from __future__ import annotations

import math
from collections import Counter, deque

import numpy as np

from fastcal_ros.estimation.queue import Segment, SegmentQueue, entropy, spectrum
from fastcal_ros.estimation.window import Admission
from fastcal_ros.geometry import rotations
from fastcal_ros.geometry.rotations import Array
from fastcal_ros.intrinsic import keyframes, window
from fastcal_ros.intrinsic.adjust import Adjusted, Prior, adjust, best_of
from fastcal_ros.intrinsic.bundle import Bundle, Frame
from fastcal_ros.intrinsic.equations import BundleEquations, noise_sigma
from fastcal_ros.intrinsic.estimate import LensEstimate, assess, guess_sigmas
from fastcal_ros.intrinsic.lens import Lens
from fastcal_ros.parameters import IntrinsicsConfig

_SHORTEST_STEPS = 4  # Between the keyframes of a segment that is cut short: the least `segment_length` has as many.
_MAX_TRACKS = 600  # Per frame. It bounds the time of a solve, whatever a file of tracks holds.
# Further starts for the batch, as horizontal fields of view in degrees, on either side of the default.
_STARTS = (55.0, 105.0)
# The batch start ends when the focal length is known to this share, from at least two segments.
_STARTED = 0.05
# A window with this many times the queue's residual may have slid into a wrong shape.
_WORSE_FIT = 1.2
# Tracks that are noisier than this share of the image's diagonal see no rigid scene.
_MAX_NOISE = 0.0017
# Converged after this many solves in a row that moved the focal lengths by less than this share of themselves,
# and the centre by less than this share of the diagonal. One small update may be chance.
_STABLE_SOLVES, _MIN_UPDATE = 2, 0.01


class IntrinsicsCalibrator:
    """Keivan and Sibley's loop: keyframes, the sliding window, the candidate, the queue, the joint solve."""

    def __init__(self, config: IntrinsicsConfig) -> None:
        self.config = config
        self.guess = Lens.guessed(config.model, config.size, math.radians(config.field_of_view), config.w)
        self.queue: SegmentQueue[Bundle] = SegmentQueue(math.inf if config.batch else config.queue_size, math.inf, 0.0)
        self.estimate: LensEstimate | None = None
        self.frames = self.keyframes = self.solves = self.stable_solves = 0
        self.most_tracks = 0
        self.turning = np.zeros(3)
        self.dropped: Counter[str] = Counter()
        self.rigid: deque[bool] = deque(maxlen=10)  # Of the latest windows that were offered.
        self._lens, self._prior = self.guess, Prior(self.guess, guess_sigmas(config.model))
        # Entropies are normalised by a tenth of what is known beforehand.
        self.units = 0.1 * guess_sigmas(config.model)
        self._started = False
        self._restart_window()

    @property
    def converged(self) -> bool:
        return self._started and self.stable_solves >= _STABLE_SOLVES

    def add(self, tracks: Array, pixels: Array) -> bool:
        """Take one image's features: each one's track number and pixel. True after a solve."""
        solves, frame = self.solves, Frame(self.frames, tracks[:_MAX_TRACKS], pixels[:_MAX_TRACKS])
        self.frames, self.most_tracks = self.frames + 1, max(self.most_tracks, len(tracks))
        common, moved = keyframes.compare(self._keyframes[-1], frame) if self._keyframes else (0, 0.0)
        if common < keyframes.LEAST_COMMON:
            if len(frame.tracks) >= keyframes.LEAST_COMMON:
                self.flush()
                self._restart_window()
                self._keyframes.append(frame)
        elif keyframes.is_due(self._keyframes[-1], common, moved, self.config.keyframe_motion * self.guess.diagonal):
            self._take_keyframe(frame)
        return self.solves > solves

    def flush(self) -> bool:
        """Offer the candidate that is held back, or the keyframes since the last segment. True after a solve."""
        solves, latest = self.solves, self._window
        if latest is not None:
            candidate = self._admission.flush(lambda steps: latest.last(steps + 1), self.queue.full)
            if candidate is not None:
                self._offer(candidate)
        return self.solves > solves

    def _restart_window(self) -> None:
        self._keyframes: deque[Frame] = deque(maxlen=2)
        self._window: Bundle | None = None
        length = self.config.segment_length
        self._admission: Admission[Bundle] = Admission(length - 1, _SHORTEST_STEPS, patience=length // 3)

    def _take_keyframe(self, frame: Frame) -> None:
        self._keyframes.append(frame)
        self.keyframes, length = self.keyframes + 1, self.config.segment_length
        if self._window is None:
            self._window = window.grown(list(self._keyframes), self._lens, most=1)[0]
        else:
            self._window = window.extended(self._window.last(length - 1), self._keyframes[0], frame, self._lens)
        self.turning += np.abs(rotations.log(self._window.poses[-2].motion_to(self._window.poses[-1]).quaternion))
        whole = self._window if len(self._window.frames) >= length else None
        candidate = self._admission.slide(whole, lambda each: float(entropy(self._spectrum(each))), self.queue.full)
        if candidate is not None:
            self._offer(candidate)

    def _spectrum(self, bundle: Bundle) -> Array:
        """Of the lens's marginal, given this bundle alone."""
        sigma = noise_sigma(bundle, bundle.residuals(self._lens))
        return spectrum(BundleEquations(bundle, self._lens, sigma).information, self.units)

    def _offer(self, candidate: Bundle) -> None:
        frames = self._window.frames if self._window else ()
        self._admission.unused = sum(index > candidate.frames[-1] for index in frames)
        if not self.queue.would_take(_segment(candidate, self._spectrum(candidate))):
            return
        fit = self._settled(candidate)
        if self._window is candidate:
            self._window = window.normalised(fit.bundles[0])
        bundle = fit.bundles[0]
        rigid = fit.sigmas()[0] < _MAX_NOISE * self.guess.diagonal
        self.rigid.append(rigid)
        if not rigid:
            self.dropped["unfit_segment"] += 1
            return
        self._lens = self._lens if self.queue.segments else fit.lens
        if self.queue.offer(_segment(bundle, self._spectrum(bundle))):
            self._solve()

    def _settled(self, candidate: Bundle) -> Adjusted:
        """The candidate at its best. During the batch start it may have a lens of its own."""
        lens, prior = self._lens, None if self._started else self._prior
        options = [adjust([candidate], lens, prior, iterations=5)]
        starts = [lens]
        if not self.queue.segments:
            starts += [Lens.guessed(lens.model, lens.size, math.radians(angle), w=angle / 110.0) for angle in _STARTS]
        # The window may have slid out of a wrong shape, so it is grown afresh unless it fits as well as the queue.
        if not self._started or (self.estimate and options[0].sigmas()[0] > _WORSE_FIT * self.estimate.residual):
            for start in starts:
                options += [
                    adjust([each], start, prior, iterations=5) for each in window.grown(candidate.keyframes(), start)
                ]
        best = best_of(options)
        return best if self._started else adjust(best.bundles, best.lens, prior)

    def _solve(self) -> None:
        bundles = [segment.data for segment in self.queue.segments]
        fit = adjust(bundles, self._lens, self._prior)
        self._lens, before = fit.lens, self.estimate
        self.estimate = assess(fit, self.guess)
        for segment, bundle, information in zip(
            self.queue.segments, fit.bundles, self.estimate.informations, strict=True
        ):
            segment.data, segment.spectrum = bundle, spectrum(information, self.units)
        update = np.abs(self.estimate.lens.minus(before.lens)[:4]).max() if before else math.inf
        self.solves, self.stable_solves = self.solves + 1, self.stable_solves + 1 if update < _MIN_UPDATE else 0
        self._started = len(bundles) >= 2 and self.estimate.covariance[0, 0] < _STARTED**2


def _segment(bundle: Bundle, eigenvalues: Array) -> Segment[Bundle]:
    """Two segments may share the keyframe at which they meet."""
    return Segment(bundle.frames[0], bundle.frames[-1], 0.0, eigenvalues, bundle)
