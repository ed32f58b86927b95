title: Administrator or unknown role granted
id: df65d981-4d67-474e-a0aa-f5139331860e
name: admin_role_granted
description: >-
  A member or a group was given a role that is not known to be a plain one: administrator, owner, a custom role, or one
  that the event does not name.
level: medium
tags: [attack.t1098.003]
logsource: { product: devin, service: audit }
detection:
  grant:
    action: [assign_roles, add_group_membership, update_group_membership, add_member, add_enterprise_member]
  # These take a default role, so they count only when they name one.
  join:
    action: [approve_join_request, automatic_join_event, create_scim_user, add_idp_group_member]
    $role: '?*'
  plain:
    $every_role: [member, org_member, account_member, enterprise_member, org_deepwiki, DeepWiki Only]
  admin:
    $role|contains: [admin, owner]
  # self_role_assigned reports these.
  to_self:
    action: assign_roles
    $target|fieldref: [user_id, user_email]
  no_target:
    $target: ''
  condition: (grant or join) and (admin or not plain) and not (to_self and not no_target)
falsepositives:
  - An approved new administrator
  - A custom role with few permissions
  - Any new member or role change, when Devin leaves the role out of the event
alert:
  routine: false
  summary: >-
    {actor|Someone} granted {$role|a role}[ to {$member}][ to the group {$group}][ in {org_id}]
  next-steps:
    - Look up the role in Devin's member settings, and check that it was approved.
    - If it was not, take it away and revoke any key made with it.
    - "See what else {actor} did: devin-alerts search --user '{actor}' --since 24h"
  tests:
    - name: a member becomes an administrator
      match: true
      event: { action: assign_roles, target_user_id: user_789, roles: [org_member, org_admin] }
    - name: someone joins as an owner
      match: true
      event: { action: add_enterprise_member, roles: [Enterprise Owner] }
    - name: a group becomes an administrator
      match: true
      event: { action: update_group_membership, role: org_admin }
    - name: a role change with no data
      match: true
      event: { action: assign_roles }
    - name: neither id is known
      match: true
      event: { action: assign_roles, user_id: null, target_user_id: null, roles: [org_admin] }
    - name: an ordinary role
      match: false
      event: { action: assign_roles, target_user_id: user_789, roles: [org_member] }
    - name: a new member with no data
      match: true
      event: { action: add_member }
    - name: a role given to oneself
      match: false
      event: { action: assign_roles, user_id: user_1, target_user_id: user_1, roles: [org_admin] }
    - name: a custom role, by its id
      match: true
      event: { action: assign_roles, roles: [role-7f3a] }
    - name: a custom role beside a plain one
      match: true
      event: { action: assign_roles, roles: [account_member, role-7f3a] }
    - name: a role as an object
      match: true
      event: { action: assign_roles, roles: [{ role_id: role-7f3a, role_name: Admin }] }
    - name: a plain role as an object
      match: false
      event: { action: assign_roles, roles: [{ role_id: org_member, role_name: Member }] }
    - name: a new administrator, by id
      match: true
      event: { action: add_member, role_id: account_admin }
    - name: a join with the default role
      match: false
      event: { action: automatic_join_event }
    - name: a join as an administrator
      match: true
      event: { action: approve_join_request, role_id: org_admin }
