title: User deleted by the directory
id: 127ebbc9-1df9-4fef-9bca-bf4cb3c6a223
name: directory_user_deleted
description: The directory sync deleted a user, or marked one inactive.
level: informational
logsource: { product: devin, service: audit }
detection:
  deleted:
    action: delete_scim_user
  deactivated:
    action: update_scim_user
    active: false
  condition: deleted or deactivated
alert:
  building-block: true
  tests:
    - name: a user is deleted
      match: true
      event: { action: delete_scim_user }
    - name: a user only leaves a group
      match: false
      event: { action: remove_idp_group_member }
