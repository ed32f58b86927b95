title: Role definition changed
id: 89fdcbf3-df7b-4004-ac79-6cb670621a5c
name: role_definition_changed
description: A custom role was created, changed or deleted. Power can hide in a role with a harmless name.
level: medium
tags: [attack.t1098.003]
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - create_role
      - update_role
      - delete_role
  condition: selection
falsepositives:
  - Planned work on custom roles
alert:
  summary: '{actor|Someone} {$did}[ in {org_id}]'
  next-steps:
    - Read the role's permissions in Devin, and see who holds it.
    - Ask {actor|whoever did it}, by a channel other than Devin, whether they made this change and why.
  tests:
    - name: a role is edited
      match: true
      event: { action: update_role }
    - name: a role is assigned
      match: false
      event: { action: assign_roles }
