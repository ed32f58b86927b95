title: Secure mode removed
id: 56fbc4be-b028-4618-a46c-f0910dc163b2
name: secure_mode_removed
description: A secure mode profile or binding was deleted, lifting the restrictions that it put on the agent.
level: high
tags: [attack.t1562.001, attack.t1685]
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - secure_mode_profile_deleted
      - secure_mode_binding_deleted
  condition: selection
falsepositives:
  - An old profile removed after its replacement is in place
alert:
  summary: '{actor|Someone} {$did}[ in {org_id}]'
  next-steps:
    - Check in Devin's settings what now runs with no profile, and restore it unless the change was planned.
    - Ask {actor|whoever did it}, by a channel other than Devin, whether they made this change and why.
    - 'Review the sessions started since: devin-alerts search --where action=create_session --since 2h'
  tests:
    - name: a profile is deleted
      match: true
      event: { action: secure_mode_profile_deleted }
    - name: a binding is deleted
      match: true
      event: { action: secure_mode_binding_deleted }
    - name: a profile is updated
      match: false
      event: { action: secure_mode_profile_updated }
