title: Many sessions erased
id: 00baecf7-d176-40ce-a799-ff679d9c1cf2
name: session_deletion_spike
description: One actor scheduled far more sessions for deletion than is usual for them, as someone covering their tracks would.
level: high
tags: [attack.t1070]
logsource: { product: devin, service: audit }
detection:
  selection:
    action: schedule_session_deletion
  condition: selection
falsepositives:
  - Someone clearing out old sessions
alert:
  spike: { times: 5, per: 3d, baseline: 15d, min: 5 }
  window: 3d
  summary: '{actor|Someone} scheduled {count} sessions for deletion, against a usual {usual} in three days'
  next-steps:
    - Cancel the deletions while you can, and read what the sessions did.
    - "See the whole story: devin-alerts investigate '{actor}'"
  tests:
    - name: five in an evening
      match: true
      events:
        - { action: login }
        - { action: schedule_session_deletion, after: 20d, repeat: 5, every: 30m }
    - name: a job that deletes as many every day
      match: false
      events:
        - { action: schedule_session_deletion, repeat: 180, every: 4h }
