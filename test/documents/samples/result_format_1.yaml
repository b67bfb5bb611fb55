# Results that users have saved look like this. Never change it: add a sample for a new format.
format: 1
reference: front
sensors:
  rear:
    status: converged
    parent_frame: front_camera
    child_frame: rear_camera
    translation: [-0.81, 0.002, 0.05]
    rotation_xyzw: [0.0, 0.0, 1.0, 0.001]
    covariance:
    - [1.6e-05, 0.0, 0.0, 0.0, 0.0, 0.0]
    - [0.0, 1.0e-05, 0.0, 0.0, 0.0, 0.0]
    - [0.0, 0.0, 0.0025, 0.0, 0.0, 0.0]
    - [0.0, 0.0, 0.0, 4.0e-06, 0.0, 0.0]
    - [0.0, 0.0, 0.0, 0.0, 4.0e-06, 0.0]
    - [0.0, 0.0, 0.0, 0.0, 0.0, 1.0e-06]
    unobservable:
    - [0.0, 0.0, 1.0, 0.0, 0.0, 0.0]
    time_offset: 0.012
    scale: 1.0
    keyframes: 812
    queue_solves: 17
    changes: [1700000123.4]
    dropped: {invalid_pose: 3}
    warnings: []
    advice: Tilt the rig about x or y to make the height observable.
  left:
    status: waiting
    parent_frame: front_camera
    child_frame: left
    translation: null
    rotation_xyzw: null
    covariance: null
    unobservable: []
    time_offset: 0.0
    scale: 1.0
    keyframes: 0
    queue_solves: 0
    changes: []
    dropped: {}
    warnings: []
    advice: Move the rig.
