format: 1
kind: noise
sensors:
  b:
    covariance:
    - [4.0e-06, 0.0, 0.0]
    - [0.0, 4.0e-06, 0.0]
    - [0.0, 0.0, 1.0e-06]
    pauses: 3
    poses: 240
