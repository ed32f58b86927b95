title: A leaver's API key may still work
id: 4ce0281e-d9dc-4d0a-a348-bf65a69d00dd
name: key_created_then_member_removed
description: >-
  Someone created a shared API key in the week before they were removed, and may still hold it. Needs target_user_id in
  the event.
level: medium
tags: [attack.t1098.001]
correlation:
  type: temporal_ordered
  rules: [api_key_created, member_removed]
  aliases:
    leaver:
      api_key_created: user_id
      member_removed: target_user_id
  group-by: [leaver]
  timespan: 7d
generate: true
falsepositives:
  - A handover, in which the leaver set up a key for their successor
alert:
  routine: false
  summary: '{actor|Someone} removed {target_user_id|a member}, who had created an API key in the last 7 days'
  next-steps:
    - "Find the key: devin-alerts search --user '{leaver}' --since 8d"
    - Revoke it, and give a new one to whatever needs it.
  tests:
    - name: the maker of a key is removed
      match: true
      events:
        - { action: create_service_api_key, user_id: user_789, user_email: bob@example.com }
        - { action: delete_member, target_user_id: user_789, after: 6d }
    - name: the maker of a key removes someone else
      match: false
      events:
        - { action: create_service_api_key, user_id: user_1 }
        - { action: delete_member, user_id: user_1, target_user_id: user_789, after: 1h }
    - name: too far apart
      match: false
      events:
        - { action: create_service_api_key, user_id: user_789 }
        - { action: delete_member, target_user_id: user_789, after: 8d }
