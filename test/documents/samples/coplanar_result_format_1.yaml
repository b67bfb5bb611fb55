format: 1
reference: a
sensors:
  b:
    status: converged
    parent_frame: a
    child_frame: b
    translation: [0.39980486602794607, -0.20035155335080418, 0.0]
    rotation_xyzw: [0.0, 0.0, 0.3429015835850497, 0.9393713344438743]
    covariance:
    - [3.144185362547959e-07, 3.007141745769476e-08, 0.0, 0.0, 0.0, 8.06177126753818e-08]
    - [3.007141745769476e-08, 3.1157792075112273e-07, 0.0, 0.0, 0.0, 8.99817925950344e-08]
    - [0.0, 0.0, 9.0, 0.0, 0.0, 0.0]
    - [0.0, 0.0, 0.0, 3.24, 0.0, 0.0]
    - [0.0, 0.0, 0.0, 0.0, 3.24, 0.0]
    - [8.06177126753818e-08, 8.99817925950344e-08, 0.0, 0.0, 0.0, 2.2127613161328346e-07]
    unobservable:
    - [0.0, 0.0, 1.0, 0.0, 0.0, 0.0]
    - [0.0, 0.0, 0.0, 1.0, 0.0, 0.0]
    - [0.0, 0.0, 0.0, 0.0, 1.0, 0.0]
    time_offset: -0.0004678821939904421
    scale: 1.0
    keyframes: 216
    queue_solves: 1
    changes: []
    dropped: {}
    warnings: ['z, roll and pitch are not measured. With no guess, the held directions are placeholders: measure them, and set b.initial_guess.']
    advice: ""
    held: [translation along z, rotation about x, rotation about y]
    observability: [0.9551694772581174, 0.9316979971863307, 0.0, 0.0, 0.0, 0.8951203981432581]
    guess: null
    time_offset_sigma: 0.000714297790171379
    scale_sigma: null
    queue_segments: 0
    entropy: null
    moved: []
    x: 0.39980486602794607
    "y": -0.20035155335080418
    yaw: 0.7000080396892887
    crlb:
    - [3.144185362547959e-07, 3.007141745769483e-08, 8.061771267538187e-08]
    - [3.007141745769483e-08, 3.115779207511226e-07, 8.998179259503443e-08]
    - [8.061771267538187e-08, 8.998179259503443e-08, 2.212761316132835e-07]
    bias: [9.221636441345002e-08, -7.917053340871909e-08, 5.017796721178915e-07]
    degenerate: null
    upside_down: false
    mismatch: 0.005254175131770017
    outliers: 0
