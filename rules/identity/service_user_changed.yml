title: Service user created, given power or deleted
id: 5609c671-602e-49fc-a289-b1eeef6bc50b
name: service_user_changed
description: >-
  A service user was created, given a role, opened to automations or deleted. One keeps working after its maker has
  left, and deleting one cuts off whatever uses it.
level: medium
tags: [attack.t1136.003]
logsource: { product: devin, service: audit }
detection:
  selection:
    action:
      - create_service_user
      - assign_service_user_role
      - set_default_automation_service_user
      - enable_service_user_for_automations
      - delete_service_user
  condition: selection
falsepositives:
  - An integration set up or retired
alert:
  routine: false
  summary: '{actor|Someone} {$did}[ in {org_id}]'
  next-steps:
    - Ask {actor|whoever did it} what it is for and who owns it.
    - Check that its role allows no more than that needs or, if it was deleted, that nothing depended on it.
  tests:
    - name: a service user is created
      match: true
      event: { action: create_service_user }
    - name: a service user loses a role
      match: false
      event: { action: remove_service_user_role }
    - name: a service user is deleted
      match: true
      event: { action: delete_service_user }
