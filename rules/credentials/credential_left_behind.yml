title: A leaver left a credential behind
id: 758d9359-c89a-40e4-a19c-b716be275ce0
name: credential_left_behind
description: >-
  Someone was removed, and a key, token or service user that they made was never revoked. It may still let them in. A
  filter on member_removed does not hide this.
related:
  # key_created_then_member_removed, which looks back only a week
  - { id: 4ce0281e-d9dc-4d0a-a348-bf65a69d00dd, type: obsolete }
level: medium
tags: [attack.t1078.004]
correlation:
  # As a correlation, its message stands in for the removal's own. With no group-by, an hour's leavers share one alert.
  type: event_count
  rules: [leaver_had_credential]
  timespan: 1s
  condition: { gte: 1 }
falsepositives:
  - A move from one organization to another
  - A key that has expired, which the log does not show
  - A service user that the team still needs, and whose keys the leaver never held
alert:
  summary: '{actor|Someone} removed {$member|a member}, who left a credential behind'
  next-steps:
    - Revoke each credential in Devin, and give a new one to whatever still needs it.
    - "See whether they were used since: devin-alerts investigate '{$member}'"
  tests:
    - name: the directory removes the maker of a key
      match: true
      events:
        - { action: create_service_user_api_key, api_key_id: key-1, user_id: user_789 }
        - { action: delete_scim_user, target_user_id: user_789, after: 200d }
    - name: the key was revoked first
      match: false
      events:
        - { action: create_service_user_api_key, api_key_id: key-1, user_id: user_789 }
        - { action: revoke_service_user_api_key, api_key_id: key-1, after: 199d }
        - { action: delete_member, target_user_id: user_789, after: 200d }
    - name: the key is someone else's
      match: false
      events:
        - { action: create_service_user_api_key, api_key_id: key-1, user_id: user_1 }
        - { action: delete_member, target_user_id: user_789, after: 200d }
