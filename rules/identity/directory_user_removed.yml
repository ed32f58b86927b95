title: User removed by the directory
id: 9bb4e381-4c68-4400-aa22-62b5cffb3a4d
name: directory_user_removed
description: Your identity provider removed a user, or took one out of a group. Kept as the record of offboarding.
level: low
tags: [attack.t1531]
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - delete_scim_user
      - remove_idp_group_member
  condition: selection
falsepositives:
  - Ordinary offboarding
  - A change of team
alert:
  summary: '{actor|Someone} {$did}'
  next-steps:
    - Match it to a leaver or a change of team in your identity provider.
    - 'Revoke any API key that the person made: it may outlive the account.'
  tests:
    - name: a SCIM user is deleted
      match: true
      event: { action: delete_scim_user }
    - name: a SCIM user is updated
      match: false
      event: { action: update_scim_user }
