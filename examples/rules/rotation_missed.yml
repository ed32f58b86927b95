title: The nightly key rotation did not run
id: ff046416-2481-8b88-8ebb-bb23b4c5dcc4
name: rotation_missed
description: The job that rotates service users' keys has run before, and not in the last 26 hours.
level: medium
logsource: { product: devin, service: audit }
detection:
  selection:
    action: rotate_service_user_api_key
    # YOURS: the service user that the job runs as.
    service_user_name: key-rotation
  condition: selection
falsepositives:
  - The job was retired or renamed
alert:
  # YOURS: its interval, and some slack for a slow run or a change of the clocks.
  expect: { every: 26h }
  summary: '{actor} has not rotated a key for 26 hours'
  next-steps:
    - Check the job's last run, and that its own key still works. This alert resolves itself at the next rotation.
  tests:
    - name: a night is skipped
      match: true
      until: 4d
      events:
        - { action: rotate_service_user_api_key, service_user_name: key-rotation, repeat: 3, every: 1d }
    - name: every night, once an hour late
      match: false
      until: 4d
      events:
        - { action: rotate_service_user_api_key, service_user_name: key-rotation, repeat: 3, every: 1d }
        - { action: rotate_service_user_api_key, service_user_name: key-rotation, after: 73h }
    - name: a rotation by hand does not stand in for the job
      match: true
      until: 2d
      events:
        - { action: rotate_service_user_api_key, service_user_name: key-rotation }
        - { action: rotate_service_user_api_key, after: 1d }
