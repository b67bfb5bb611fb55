"""The `fastcal_intrinsics` node: images in, a CameraInfo out."""
