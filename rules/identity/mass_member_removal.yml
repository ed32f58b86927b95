title: Many members removed
id: 8e14977b-e6a5-4380-a6c4-6c70c450995a
name: mass_member_removal
description: 'One actor removed many members at once: a purge, or a directory sync gone wrong.'
level: high
tags: [attack.t1531]
correlation:
  type: event_count
  rules: [member_removed]
  group-by: [actor]
  timespan: 10m
  condition: { gte: 10 }
generate: true
falsepositives:
  - A reorganization
  - A clean-up of unused seats
alert:
  routine: false
  summary: '{actor|Someone} removed {count} members in quick succession'
  next-steps:
    - Unless this is planned, suspend {actor|whoever did it} or pause the directory sync now.
    - >-
      List who was removed, to restore them: devin-alerts search --user '{actor}' --where action=delete_member --since
      24h
  tests:
    - name: ten in ten minutes
      match: true
      events:
        - { action: delete_member, target_user_id: 'user_{n}', repeat: 9 }
        - { action: delete_member, after: 9m }
    - name: one short
      match: false
      events:
        - { action: delete_member, target_user_id: 'user_{n}', repeat: 9 }
    - name: the last comes too late
      match: false
      events:
        - { action: delete_member, target_user_id: 'user_{n}', repeat: 9 }
        - { action: delete_member, after: 11m }
    - name: the last is someone else's
      match: false
      events:
        - { action: delete_member, target_user_id: 'user_{n}', repeat: 9 }
        - { action: delete_member, user_email: bob@example.com }
