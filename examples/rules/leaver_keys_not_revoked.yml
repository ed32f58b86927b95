title: A member left
id: 019d6f63-c8da-8e41-8c35-38eaa0a6937a
name: member_left
logsource: { product: devin, service: audit }
detection:
  selection: { action: delete_member }
  condition: selection
alert:
  building-block: true
  tests:
    - { name: a removal, match: true, event: { action: delete_member } }
    - { name: an arrival, match: false, event: { action: add_member } }
---
title: A member's tokens were revoked
id: dfa5d491-9da6-8fee-81ce-b46c4f232b2e
name: member_tokens_revoked
logsource: { product: devin, service: audit }
detection:
  # YOURS: what your offboarding does.
  selection: { action: [revoke_pat, bulk_revoke_pats] }
  condition: selection
alert:
  building-block: true
  tests:
    - { name: a revocation, match: true, event: { action: revoke_pat } }
    - { name: a rotation, match: false, event: { action: rotate_pat } }
---
title: A leaver's keys were not revoked
id: 1fefd79d-c538-875a-8ca8-407a2ece9561
name: leaver_keys_not_revoked
description: A member was removed, and their tokens were not revoked in the day before or the day after.
level: medium
tags: [attack.t1078.004]
correlation:
  type: temporal
  rules: [member_left, member_tokens_revoked]
  aliases:
    leaver:
      member_left: target_user_id
      # YOURS: the field that says whose token it was. Devin documents none, so look in `devin-alerts fields`.
      member_tokens_revoked: target_user_id
  group-by: [leaver]
  timespan: 1d
  condition: member_left and not member_tokens_revoked
falsepositives:
  - A leaver who never had a token
alert:
  summary: '{leaver} was removed a day ago, and no token of theirs has been revoked'
  next-steps:
    - "See what keys they made, and revoke them: devin-alerts search --user '{leaver}' --since 365d"
  tests:
    - name: nothing is revoked
      match: true
      until: 2d
      events:
        - { action: delete_member, target_user_id: user_1 }
    - name: revoked an hour later
      match: false
      until: 2d
      events:
        - { action: delete_member, target_user_id: user_1 }
        - { action: revoke_pat, target_user_id: user_1, after: 1h }
    - name: revoked first, then removed
      match: false
      until: 2d
      events:
        - { action: revoke_pat, target_user_id: user_1 }
        - { action: delete_member, target_user_id: user_1, after: 1h }
    - name: someone else's token is revoked
      match: true
      until: 2d
      events:
        - { action: delete_member, target_user_id: user_1 }
        - { action: revoke_pat, target_user_id: user_2, after: 1h }
