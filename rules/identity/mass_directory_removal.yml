title: Many members removed by the directory
id: 7cc3c184-be40-48ed-a595-d4a14de1f35f
name: mass_directory_removal
description: 'The directory sync removed many people at once: a wrong filter, or someone in control of the directory.'
level: high
tags: [attack.t1531]
correlation:
  type: event_count
  rules: [directory_user_deleted]
  group-by: [actor]
  timespan: 10m
  condition: { gte: 10 }
falsepositives:
  - A batch of contractors whose work has ended
  - A clean-up of unused seats
alert:
  routine: false
  summary: '{actor|The directory sync} made {count} removals from the directory in quick succession'
  next-steps:
    - Unless this is planned, pause the directory sync now.
    - 'List who was removed, to restore them: devin-alerts search --where action={action} --since 24h'
  tests:
    - name: ten in ten minutes, with no actor
      match: true
      events:
        - { action: delete_scim_user, user_id: null, target_user_id: 'user_{n}', repeat: 10 }
    - name: one short
      match: false
      events:
        - { action: delete_scim_user, target_user_id: 'user_{n}', repeat: 9 }
