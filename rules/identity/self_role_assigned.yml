title: Role assigned to self
id: defabc2d-31b6-4651-aa30-aa23a8ad3f11
name: self_role_assigned
description: Someone changed their own roles, with no second person involved.
level: high
tags: [attack.t1098.003]
logsource: { product: devin, service: audit }
detection:
  selection:
    action: assign_roles
    $target|fieldref: [user_id, user_email]
  no_target:
    $target: ''
  condition: selection and not no_target
falsepositives:
  - An administrator giving up a role, or joining an organization to support it
alert:
  routine: false
  summary: '{actor|Someone} gave themselves {$role|a role}[ in {org_id}]'
  next-steps:
    - Ask another administrator whether this was agreed. If not, take the role away and suspend the account.
    - "See what else they did: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: the target is the actor
      match: true
      event: { action: assign_roles, user_id: user_1, target_user_id: user_1, roles: [org_admin] }
    - name: the target is someone else
      match: false
      event: { action: assign_roles, user_id: user_1, target_user_id: user_12 }
    - name: neither id is known
      match: false
      event: { action: assign_roles, user_id: null, target_user_id: null }
    - name: both ids are empty
      match: false
      event: { action: assign_roles, user_id: '', target_user_id: '' }
    - name: the target is named by email
      match: true
      event: { action: assign_roles, user_email: ada@example.com, target_user_email: ADA@example.com }
    - name: the data only repeats the actor's id
      match: false
      event: { action: assign_roles, user_id: user_1, data: { user_id: user_1 } }
