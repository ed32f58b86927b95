title: Key rotated or token revoked
id: f5d66c12-cde3-49f1-abe7-225733f63a60
name: api_key_rotated
description: A key was rotated, or one personal token revoked. Routine, and kept for the record.
level: low
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - rotate_service_user_api_key
      - rotate_pat
      - revoke_pat
      - policy_revoke_pat
  condition: selection
falsepositives:
  - Scheduled rotation
  - A token that reached the age limit
alert:
  summary: '{actor|Someone} {$did}[ in {org_id}]'
  next-steps:
    - Check that whatever used the old key has the new one.
    - If the rotation was not scheduled, ask {actor|whoever did it} whether the key leaked.
    - "See what the key's service user did: devin-alerts search --user '{$service_user}' --since 7d"
  tests:
    - name: a token is rotated
      match: true
      event: { action: rotate_pat }
    - name: tokens are revoked in bulk
      match: false
      event: { action: bulk_revoke_pats }
